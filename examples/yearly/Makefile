# Keeps a land-cover map up to date, from labels for the first year alone. docs/yearly.md explains it.
#
#   downloads/2020/, downloads/2021/, ...   each year's products, which are composited or read as a series
#   scenes/2019.tif, ...                    or else a year's finished scene
#   labels.gpkg                             labels for the earliest year
#   district.gpkg                           the study area, if there is one
#   zones.gpkg                              districts or fields to give hectares for, if there are any
#
# Run make after adding a year. Only that year's map, the report and the tables are made.

GENEO ?= geneo
DOWNLOADS ?= downloads
SCENES ?= scenes
AREA ?= $(wildcard district.gpkg)
ZONES ?= $(wildcard zones.gpkg)
LABELS ?= labels.gpkg
OUT ?= maps
POINTS ?= 500
# With a period, such as EVERY=month, each year is a series of its dates, and nothing is composited.
EVERY ?=
# Further options: for the labels, such as --field cover; for compositing, such as --qa-band Fmask;
# for every finished scene or series, such as --nodata 0; for the change, such as --lasting;
# and for the zones, such as --field name.
LABEL_OPTIONS ?=
COMPOSITE_OPTIONS ?=
SCENE_OPTIONS ?=
CHANGE_OPTIONS ?=
ZONE_OPTIONS ?=

YEAR := [12][0-9][0-9][0-9]
DOWNLOADED := $(notdir $(wildcard $(DOWNLOADS)/$(YEAR)))
YEARS := $(sort $(DOWNLOADED) $(basename $(notdir $(wildcard $(SCENES)/$(YEAR).tif))))
WITHIN := $(if $(AREA),--area $(AREA))
FIRST := $(firstword $(YEARS))
LATER := $(filter-out $(FIRST),$(YEARS))
MAPS := $(YEARS:%=$(OUT)/%.tif)

ifeq ($(YEARS),)
$(error there is no folder like $(DOWNLOADS)/2020, and no scene like $(SCENES)/2020.tif)
endif

# The year before $(1), of those that have a scene.
before = $(lastword $(subst :, ,$(firstword $(subst :$(1), ,$(subst $() ,:,$(YEARS))))))

# The products in the folder $(1). HLS granules come as loose band files, which geneo sorts out by their folder.
products = $(if $(wildcard $(1)/HLS.*.tif),$(1),$(1)/*)

# The files that the year $(1) is mapped from, and those that its map depends on.
is_a_series = $(and $(EVERY),$(filter $(1),$(DOWNLOADED)))
scene = $(if $(call is_a_series,$(1)),$(call products,$(DOWNLOADS)/$(1)),$(SCENES)/$(1).tif)
sources = $(if $(call is_a_series,$(1)),$(DOWNLOADS)/$(1) $(wildcard $(DOWNLOADS)/$(1)/*),$(SCENES)/$(1).tif)

.PHONY: all
all: $(MAPS) $(if $(LATER),$(OUT)/change.html) $(if $(ZONES),$(OUT)/hectares.csv)

$(OUT) $(SCENES):
	mkdir -p $@

.SECONDEXPANSION:
$(DOWNLOADED:%=$(SCENES)/%.tif): $(SCENES)/%.tif: $(DOWNLOADS)/% $$(wildcard $(DOWNLOADS)/$$*/*) $(AREA) | $(OUT) $(SCENES)
	$(GENEO) composite $(call products,$(DOWNLOADS)/$*) $(WITHIN) $(COMPOSITE_OPTIONS) \
		--count $(OUT)/looks-$*.tif -o $@ -q > $(OUT)/composite-$*.log

$(OUT)/$(FIRST).tif: $(call sources,$(FIRST)) $(LABELS) $(AREA) | $(OUT)
	$(GENEO) evolve-feature $(call scene,$(FIRST)) $(if $(EVERY),--every $(EVERY)) --labels $(LABELS) \
		$(WITHIN) $(LABEL_OPTIONS) $(SCENE_OPTIONS) -o $(OUT)/$(FIRST).txt --map $@ -q > $(OUT)/$(FIRST).log

# Each later map depends on the one before, so correcting a map by hand also renews those after it.
$(LATER:%=$(OUT)/%.tif): $(OUT)/%.tif: $$(call sources,$$*) $(OUT)/$$(call before,$$*).tif
	$(GENEO) update $(OUT)/$(call before,$*).txt $(call scene,$*) $(WITHIN) $(SCENE_OPTIONS) \
		--before $(call scene,$(call before,$*)) --before-map $(OUT)/$(call before,$*).tif \
		--model $(OUT)/$*.txt --changed $(OUT)/changed-$*.tif -o $@ --strict -q > $(OUT)/$*.log

$(OUT)/change.html: $(MAPS)
	$(GENEO) change $(MAPS) $(YEARS:%=--years %) $(CHANGE_OPTIONS) -o $(OUT)/change.tif --when $(OUT)/when.tif \
		--table $(OUT)/change.csv --report $@ -q > $(OUT)/change.log

$(OUT)/hectares.csv: $(MAPS) $(ZONES)
	$(GENEO) zones $(MAPS) $(ZONES) $(ZONE_OPTIONS) -o $@ -q > $(OUT)/hectares.log

# Someone fills in the points' field "reference", between these two.
.PHONY: points accuracy
points: $(OUT)/change.html
	$(GENEO) sample $(OUT)/change.tif -n $(POINTS) -o $(OUT)/points.gpkg

accuracy:
	$(GENEO) compare $(OUT)/change.tif $(OUT)/points.gpkg --stratified --report $(OUT)/accuracy.html
