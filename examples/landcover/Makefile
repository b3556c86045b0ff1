# GENIE's land-cover workflow, on the synthetic sample unless told otherwise:
#
#     make -j2 -f examples/landcover/Makefile
#
# Six features are evolved. The answer planes of three are clustered, the clusters are named from the training
# labels, and the masks of the other three are laid on top. The map is then scored on the test labels.
SAMPLE := $(dir $(lastword $(MAKEFILE_LIST)))../../sample_data

GENEO ?= geneo
OUT ?= out/landcover
SCENE ?= $(SAMPLE)/pre.tif $(SAMPLE)/post.tif
TRAIN ?= $(SAMPLE)/train.tif
TEST ?= $(SAMPLE)/test.tif
# Class names or codes. In the sample, grass includes shrubs. Later overlays lie on top.
COVERS ?= forest grass bare
OVERLAYS ?= burn shadow cloud
# Such as --preset paper
EVOLVE ?=
MIN_ACCURACY ?= 0.7

ANSWERS = $(COVERS:%=$(OUT)/%-answer.tif)

$(OUT)/matrix.csv: $(OUT)/landcover.tif $(TEST)
	$(GENEO) compare $^ --min-accuracy $(MIN_ACCURACY) -o $@

$(OUT)/landcover.tif: $(ANSWERS) $(OVERLAYS:%=$(OUT)/%-mask.tif) $(TRAIN)
	$(GENEO) cluster $(ANSWERS) -k 12 --labels $(TRAIN) $(foreach name,$(OVERLAYS),--overlay $(name)=$(OUT)/$(name)-mask.tif) \
	  --model $(OUT)/clusters.txt --preview $(OUT)/landcover.png -o $@

# A pattern rule with two targets makes both in one run, also under -j.
$(OUT)/%-mask.tif $(OUT)/%-answer.tif: $(OUT)/%.txt $(SCENE)
	$(GENEO) apply $^ -q -o $(OUT)/$*-mask.tif --answer $(OUT)/$*-answer.tif

$(OUT)/%.txt: $(SCENE) $(TRAIN) | $(OUT)
	$(GENEO) evolve-feature $(SCENE) --labels $(TRAIN) --class $* $(EVOLVE) -q -o $@

$(OUT):
	mkdir -p $@

# Keep the models, and forget the matrix of a map that failed its gate so that the next make fails too.
.SECONDARY:
.DELETE_ON_ERROR:
