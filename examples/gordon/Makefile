# Gordon et al. (2021): which spatial filter, and which gates, find the phase of prefrontal theta.
# A simulated cohort, with a template sphere in place of each person's MRI.

PEOPLE ?= 18
DURATION ?= 480

here := $(subst $() ,\ ,$(strip $(MAKEFILE_LIST:%Makefile=%)))
include $(here)../study.mk

results := sensitivity spectra phases gates markers
all: $(OUT)/report.html $(foreach name,average $(results),$(OUT)/$(name).png)

# In a rule for person %, the paper's four filters.
single = AFF1h
hjorth = hjorth:AFF1h
average = $(OUT)/average.parquet
individual = $(P)/$*_individual.parquet
filters := single hjorth average individual

# Each person.

simulate = tmscli simulate --pulses 0 --duration $(DURATION) --channels 126 --mains 50 --seed $(seed)

$(P)/%_rest.vhdr: $(call setting,DURATION)
	$(simulate) -o $@

$(P)/%_second-rest.vhdr: $(call setting,DURATION)
	$(simulate) --session 2 -o $@

$(P)/%_individual.parquet: $(P)/%_rest.vhdr
	tmscli spatial-filter $< --preset gordon --snr-map -o $@

$(P)/%_sensitivity.parquet: $(P)/%_rest.vhdr $(average)
	tmscli spatial-filter $< --preset gordon $(foreach f,single hjorth average,--compare $($f)) -o $@

$(P)/%_spectra.parquet: $(P)/%_rest.vhdr $(P)/%_individual.parquet $(average)
	tmscli spectrum $< --preset gordon $(foreach f,$(filters),--spatial $($f)) -o $@

define phase
$(P)/%_phase-$1.parquet: $(P)/%_rest.vhdr $(P)/%_individual.parquet $(average)
	tmscli phase-sim $$< --preset gordon --spatial $$($1) --save-model $$(@:.parquet=.npz) -o $$@
endef
$(foreach f,$(filters),$(eval $(call phase,$f)))

# The real-time loop marks a second recording without stimulating, so that its markers can be scored.
$(P)/%_markers.parquet: $(P)/%_second-rest.vhdr $(P)/%_phase-individual.parquet
	tmscli trigger --source replay:$< --speed max --model $(P)/$*_phase-individual.npz \
	  --target peak --target trough --repeats 100 --min-interval 1 -o $@

# The group.

group = tmscli group $(inputs) --preset gordon
cohort := $(call setting,PEOPLE)

$(average): $(call each,individual.parquet) $(cohort)
	tmscli spatial-filter $(inputs) --method average -o $@

$(OUT)/sensitivity.parquet: $(call each,sensitivity.parquet) $(cohort)
	$(group) -o $@

$(OUT)/spectra.parquet: $(call each,spectra.parquet) $(cohort)
	$(group) --measure band_snr_db --measure median_stable_s --measure phase_correlation -o $@

$(OUT)/phases.parquet: $(foreach f,$(filters),$(call each,phase-$f.parquet)) $(cohort)
	$(group) -o $@

gates := within_45_pct instability_gate_within_45_pct amplitude_gate_within_45_pct gated_within_45_pct
$(OUT)/gates.parquet: $(call each,phase-individual.parquet) $(cohort)
	$(group) $(gates:%=--measure %) --between $$(echo $(gates) | tr ' ' ,) -o $@

$(OUT)/markers.parquet: $(call each,markers.parquet) $(cohort)
	$(group) -o $@

$(OUT)/report.html: $(average) $(results:%=$(OUT)/%.parquet)
	tmscli plot $^ -o $@
