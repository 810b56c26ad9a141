# Hussain & Quentin (2022): personal decoders of high and low excitability from EEG band power.
#
#   make -j2                        every analysis, on a simulated cohort
#   make -j2 decoders               the main result only, beside the paper's and the honest one
#   make -j2 DATA=~/ds002094 OUT=real   the paper's own recordings

PEOPLE ?= 20
PULSES ?= 600
PERMUTATIONS ?= 500
# For each person and each window, number of trials or pair of people.
GENERALIZATION_PERMUTATIONS ?= 20
FIRST ?= 50 100 150 200 250 300 350 400 450

here := $(subst $() ,\ ,$(strip $(MAKEFILE_LIST:%Makefile=%)))
include $(here)../study.mk

ifdef DATA
people := $(wordlist 1,$(PEOPLE),$(sort $(notdir $(wildcard $(DATA)/sub-*))))
$(if $(people),,$(error $(DATA) has no sub-* folders; DATA must name a copy of OpenNeuro ds002094))
endif

all: decoders $(OUT)/report.html $(foreach name,published people windows trials,$(OUT)/$(name).png)

.PHONY: decoders
decoders: $(OUT)/published.json $(OUT)/honest.json
	@python3 $(here)compare.py $^ $(if $(DATA),ds002094,simulated)

# Where person %'s signals are.

.SECONDEXPANSION:
ifdef DATA
emg = $(DATA)/sourcedata/emg/$*/*_00?.mat
eeg = $(DATA)/$*/eeg/*_task-tmseeg?_eeg.vhdr
emg_files = $(wildcard $(emg))
eeg_files = $(sort $(wildcard $(eeg)))
# Pulses without a partner in the other recording: see docs/formats.md.
emg_drop_sub-774 := --drop-pulses 557-
eeg_drop_sub-767 := --drop-pulses 1-2
eeg_drop_sub-774 := --drop-pulses 557-
eeg_drop_sub-780 := --drop-pulses 401-405
eeg_options = $(addprefix --eeg ,$(or $(eeg_files),$(eeg))) $(eeg_drop_$*)
else
emg = $(P)/$*.vhdr
emg_files = $(emg)

$(P)/%.vhdr: $(call setting,PULSES)
	tmscli simulate --pulses $(PULSES) --interval 5 --drift 3 --seed $(seed) -o $@
endif

# Each person.

$(call each,labels.parquet): $(P)/%_labels.parquet: $$(emg_files) $(call setting,DATA)
	tmscli mep $(emg) --emg FDI $(emg_drop_$*) --preset hussain | tmscli label --preset hussain -o $@

$(P)/%_trials.parquet: $(P)/%_labels.parquet $$(eeg_files)
	tmscli features $< $(eeg_options) --preset hussain -o $@

$(P)/%_published.parquet: $(P)/%_trials.parquet $(call setting,PERMUTATIONS)
	tmscli decode $< --preset hussain | tmscli permtest --preset hussain -n $(PERMUTATIONS) -o $@

$(P)/%_spectral.parquet: $(P)/%_labels.parquet $$(eeg_files)
	tmscli features $< $(eeg_options) --kind spectral -o $@

$(P)/%_honest.parquet: $(P)/%_spectral.parquet $(call setting,PERMUTATIONS)
	tmscli decode $< | tmscli permtest -n $(PERMUTATIONS) -o $@

# The earlier half-second windows, by when they end in ms before the pulse.
ends := 505 1005 1505 2005 2505

define window
$(P)/%_window-$1.parquet: $(P)/%_labels.parquet $$$$(eeg_files)
	tmscli features $$< $$(eeg_options) --preset hussain --window -$$$$(($1 + 500))ms -$1ms | \
	  tmscli decode --preset hussain -o $$@
endef
$(foreach end,$(ends),$(eval $(call window,$(end))))

# The group.

published := $(call each,published.parquet) $(call setting,PEOPLE)
generalizing := $(published) $(call setting,GENERALIZATION_PERMUTATIONS)
generalize = tmscli group $(inputs) --preset hussain -n $(GENERALIZATION_PERMUTATIONS) --generalize

$(OUT)/published.parquet: $(published)
	tmscli group $(inputs) --preset hussain -o $@

$(OUT)/honest.parquet: $(call each,honest.parquet) $(call setting,PEOPLE)
	tmscli group $(inputs) -o $@

$(OUT)/people.parquet: $(generalizing)
	$(generalize) people -o $@

$(OUT)/windows.parquet: $(generalizing) $(foreach end,$(ends),$(call each,window-$(end).parquet))
	$(generalize) windows -o $@

$(OUT)/trials.parquet: $(generalizing) $(call setting,FIRST)
	$(generalize) trials $(FIRST:%=--first %) -o $@

$(OUT)/report.html: $(foreach name,published honest people windows trials,$(OUT)/$(name).parquet)
	tmscli plot $^ -o $@
