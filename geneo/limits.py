"""Sizes beyond which input is refused at once. docs/inputs.md lists them for users."""

# Scenes and maps.
BANDS = 2000
CLASSES = 255
CLASS_CODE = 65534
DATED_MAPS = 255  # that change --when and --lasting follow a pixel through
PATCH_HECTARES = 100_000  # the largest --min-patch

# Models and searches.
GENES = 1000
TERMS = 32  # per class of a feature model
RADIUS = 50  # of a window, in pixels
HALO = 500  # how far from a pixel a model may read, in pixels
EXPRESSION_DEPTH = 100
EXPRESSION_NODES = 20_000
TREE_DEPTH = 60
POPULATION = 100_000
THREADS = 1024

# Text files and archives.
TEXT_BYTES = 4 * 2**20
CSV_BYTES = 256 * 2**20
SIDECAR_BYTES = 32 * 2**20  # a raster's sidecar, or a product's cloud polygons
STAC_BYTES = 256 * 2**20  # a file, or one page of a search
JSON_VALUES = 15_000_000
SEARCH_ITEMS = 10_000
SEARCH_PAGES = 1000
YAML_ALIASES = 100
YAML_DEPTH = 20
YAML_VALUES = 200_000  # with aliases expanded
ARCHIVE_BYTES = 16 * 2**30
ARCHIVE_MEMBERS = 1000

# The numbers of a calibration's curve. The least scale and power are one over the greatest.
CURVE_SCALE = 1e150
CURVE_POWER = 4
CURVE_OFFSET = 20  # either way
