# Ermolova et al. (2024): spatial patterns of oscillation that predict MEP size, by analytic CSP.
#
#   make -j2                        every analysis, on a simulated cohort
#   make -j2 decoders               the main result only, beside the honest one
#   make -j16 CHANNELS=126 REPLICATION_CHANNELS=64 PERMUTATIONS=1000
#                                   the paper's size: days of CPU time, and about 100 GB

PEOPLE ?= 20
PULSES ?= 1000
PERMUTATIONS ?= 100
CHANNELS ?= 30
# Trials in each class: the paper's 200, of 1000 pulses.
EXTREMES ?= $(shell expr $(PULSES) / 5)
# The second data set, of other people.
REPLICATION_PEOPLE ?= $(shell expr $(PEOPLE) / 2)
REPLICATION_CHANNELS ?= 30

here := $(subst $() ,\ ,$(strip $(MAKEFILE_LIST:%Makefile=%)))
include $(here)../study.mk

replication := $(shell seq -f $(P)/sub-1%03g $(REPLICATION_PEOPLE))
results := published honest variants bands windows $(if $(replication),replication)
figures := $(results) $(addprefix example-,labels patterns components) bands-patterns windows-patterns

all: $(OUT)/report.html $(figures:%=$(OUT)/%.png)

.PHONY: decoders
decoders: $(OUT)/published.parquet $(OUT)/honest.parquet
	@for table in $^; do echo $$table; tmscli show $$table; done

# Each person.

simulate = tmscli simulate --pulses $(PULSES) --interval 2 --mains 50 --drift 3 --state-effect 10 \
  --seed $(seed) -o $@

$(people:%=$(P)/%.vhdr): $(P)/%.vhdr: $(call setting,PULSES) $(call setting,CHANNELS)
	$(simulate) --channels $(CHANNELS)

$(replication:%=%.vhdr): $(P)/%.vhdr: $(call setting,PULSES) $(call setting,REPLICATION_CHANNELS)
	$(simulate) --channels $(REPLICATION_CHANNELS)

$(P)/%_cleaned.parquet: $(P)/%.vhdr
	tmscli mep $< --emg FDI --emg APB --preset ermolova | tmscli clean --preset ermolova -o $@

$(P)/%_labels.parquet: $(P)/%_cleaned.parquet $(call setting,EXTREMES)
	tmscli label $< --preset ermolova --extremes $(EXTREMES) -o $@

$(P)/%_trials.parquet: $(P)/%_labels.parquet
	tmscli features $< --preset ermolova -o $@

# The same filtered epoch, of which 1.25 s is kept for the components' curves and earlier windows.
$(P)/%_epochs.parquet: $(P)/%_labels.parquet
	tmscli features $< --preset ermolova --window -1.255 -0.005 --lead-in 0.245 -o $@

$(P)/%_published.parquet: $(P)/%_epochs.parquet $(call setting,PERMUTATIONS)
	tmscli decode $< --preset ermolova --window -0.505 -0.005 | \
	  tmscli permtest --preset ermolova -n $(PERMUTATIONS) -o $@

$(P)/%_spectral.parquet: $(P)/%_labels.parquet
	tmscli features $< --kind spectral -o $@

$(P)/%_honest.parquet: $(P)/%_spectral.parquet $(call setting,PERMUTATIONS)
	tmscli decode $< | tmscli permtest -n $(PERMUTATIONS) -o $@

variants := two-filters real variance-and-phase phase
two-filters = --n-filters 2
real = --method csp
variance-and-phase = --predictor both
phase = --predictor phase

define variant
$(P)/%_$1.parquet: $(P)/%_trials.parquet
	tmscli decode $$< --preset ermolova $($1) -o $$@
endef
$(foreach name,$(variants),$(eval $(call variant,$(name))))

bands := 4-8 8-13 13-30 30-40 13-22 22-30

define band
$(P)/%_$1hz.parquet: $(P)/%_labels.parquet
	tmscli features $$< --preset ermolova --band $(subst -, ,$1) | \
	  tmscli decode --preset ermolova -o $$@
endef
$(foreach edges,$(bands),$(eval $(call band,$(edges))))

# The earlier half-second windows, by when they end in ms before the pulse.
ends := 755 505 255

define window
$(P)/%_window-$1.parquet: $(P)/%_epochs.parquet
	tmscli decode $$< --preset ermolova --window -$$$$(($1 + 500))ms -$1ms -o $$@
endef
$(foreach end,$(ends),$(eval $(call window,$(end))))

# The group.

group = tmscli group $(inputs) --preset ermolova
cohort := $(call setting,PEOPLE)
published := $(call each,published.parquet) $(cohort)

$(OUT)/published.parquet: $(published)
	$(group) --measure accuracy --measure '*_correlation_with_real' -o $@

$(OUT)/honest.parquet: $(call each,honest.parquet) $(cohort)
	tmscli group $(inputs) -o $@

$(OUT)/variants.parquet: $(published) $(foreach name,$(variants),$(call each,$(name).parquet))
	$(group) --measure accuracy --control published -o $@

$(OUT)/bands.parquet: $(foreach edges,$(bands),$(call each,$(edges)hz.parquet)) $(cohort)
	$(group) --measure accuracy -o $@

$(OUT)/windows.parquet: $(published) $(foreach end,$(ends),$(call each,window-$(end).parquet))
	$(group) --measure accuracy --control published -o $@

$(OUT)/replication.parquet: $(replication:%=%_published.parquet) $(call setting,REPLICATION_PEOPLE)
	$(group) --measure accuracy -o $@

# The paper's figure 2 is of one person, and 5 and 6 are of everyone. Figures 3, 4 and 7 need two
# people who beat chance, and are then in the report.

$(OUT)/example-%.png: $(firstword $(published))
	tmscli plot $< --kind $* -o $@

$(OUT)/bands-patterns.png $(OUT)/windows-patterns.png: $(OUT)/%-patterns.png: $(OUT)/%.parquet
	tmscli plot $< --kind group-patterns -o $@

$(OUT)/report.html: $(results:%=$(OUT)/%.parquet)
	tmscli plot $^ -o $@
