# Keeps a land-cover map up to date, from labels for the first year alone. docs/yearly.md explains it.
#
#   scenes/2020.tif, scenes/2021.tif, ...   a scene for each year
#   labels.gpkg                             labels for the earliest one
#
# Run make after adding a year. Only that year's map and the report are made.

GENEO ?= geneo
SCENES ?= scenes
LABELS ?= labels.gpkg
OUT ?= maps
# Further options: for the labels, such as --field cover; and for every scene, such as --nodata 0.
LABEL_OPTIONS ?=
SCENE_OPTIONS ?=

YEARS := $(sort $(basename $(notdir $(wildcard $(SCENES)/[12][0-9][0-9][0-9].tif))))
FIRST := $(firstword $(YEARS))
LATER := $(filter-out $(FIRST),$(YEARS))
MAPS := $(YEARS:%=$(OUT)/%.tif)

ifeq ($(YEARS),)
$(error $(SCENES) has no scene named like 2020.tif)
endif

# The year before $(1), of those that have a scene.
before = $(lastword $(subst :, ,$(firstword $(subst :$(1), ,$(subst $() ,:,$(YEARS))))))

.PHONY: all
all: $(MAPS) $(if $(LATER),$(OUT)/change.html)

$(OUT):
	mkdir -p $@

$(OUT)/$(FIRST).tif: $(SCENES)/$(FIRST).tif $(LABELS) | $(OUT)
	$(GENEO) evolve-feature $< --labels $(LABELS) $(LABEL_OPTIONS) $(SCENE_OPTIONS) \
		-o $(OUT)/$(FIRST).txt --map $@ -q > $(OUT)/$(FIRST).log

# Each later map depends on the one before, so correcting a map by hand also renews those after it.
.SECONDEXPANSION:
$(LATER:%=$(OUT)/%.tif): $(OUT)/%.tif: $(SCENES)/%.tif $(OUT)/$$(call before,$$*).tif
	$(GENEO) update $(OUT)/$(call before,$*).txt $< $(SCENE_OPTIONS) \
		--before $(SCENES)/$(call before,$*).tif --before-map $(OUT)/$(call before,$*).tif \
		--model $(OUT)/$*.txt --changed $(OUT)/changed-$*.tif -o $@ --strict -q > $(OUT)/$*.log

$(OUT)/change.html: $(MAPS)
	$(GENEO) change $(MAPS) -o $(OUT)/change.tif --table $(OUT)/change.csv --report $@ -q > $(OUT)/change.log
