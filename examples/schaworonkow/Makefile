# Schaworonkow et al.: how the effect of mu phase on MEPs depends on the intensity of the pulse.
# A simulated cohort, stimulated exactly at peak and trough; ../closed-loop has the real-time loop.

PEOPLE ?= 15
DURATION ?= 300
# Pulses at each of 8 intensities, and then at each of 2 phases and 5 intensities.
CURVE_REPEATS ?= 40
REPEATS ?= 180

here := $(subst $() ,\ ,$(strip $(MAKEFILE_LIST:%Makefile=%)))
include $(here)../study.mk

results := spectra phases curves contrasts
all: $(OUT)/report.html $(results:%=$(OUT)/%.png) $(call each,contrast.png)

simulate = tmscli simulate --channels C3,FC1,FC5,CP1,CP5 --mains 50 --rmt 50 --seed $(seed)

# Rest: is there a mu rhythm, and how well can its phase be told?

$(P)/%_rest.vhdr: $(call setting,DURATION)
	$(simulate) --pulses 0 --duration $(DURATION) -o $@

$(P)/%_spectrum.parquet: $(P)/%_rest.vhdr
	tmscli spectrum $< --preset schaworonkow -o $@

$(P)/%_phase.parquet: $(P)/%_rest.vhdr
	tmscli phase-sim $< --preset schaworonkow -o $@

# The curve, and the schedule that follows from it. The paper stops at 160 % of the threshold;
# simulated curves only near their plateau at 200 %, so the group compares flexible curves.

$(P)/%_doses.vhdr: $(call setting,CURVE_REPEATS)
	$(simulate) --pulses $$((8 * $(CURVE_REPEATS))) --intensity 45,50,55,60,70,80,90,100 \
	  --interval 2 --session 2 --truth $(@:.vhdr=.csv) -o $@

$(P)/%_meps.parquet: $(P)/%.vhdr
	tmscli mep $< --emg FDI --preset schaworonkow | tmscli join - $(P)/$*.csv -o $@

$(P)/%_curve.parquet: $(P)/%_doses_meps.parquet $(call setting,REPEATS)
	tmscli iocurve $< --repeats $(REPEATS) --save-schedule $(P)/$*_schedule.csv -o $@

$(P)/%_flexible.parquet: $(P)/%_doses_meps.parquet
	tmscli iocurve $< --model flexible -o $@

# Peak against trough, at each intensity.

$(P)/%_triggered.vhdr: $(P)/%_curve.parquet
	$(simulate) --schedule $(P)/$*_schedule.csv --interval 2 --session 3 --truth $(@:.vhdr=.csv) -o $@

$(P)/%_contrast.parquet: $(P)/%_triggered_meps.parquet
	tmscli contrast $< --preset schaworonkow -o $@

# The group.

group = tmscli group $(inputs) --preset schaworonkow
cohort := $(call setting,PEOPLE)

$(OUT)/spectra.parquet: $(call each,spectrum.parquet) $(cohort)
	$(group) --measure peak_hz --measure peak_snr_db -o $@

$(OUT)/phases.parquet: $(call each,phase.parquet) $(cohort)
	$(group) -o $@

$(OUT)/curves.parquet: $(call each,flexible.parquet) $(cohort)
	$(group) -o $@

$(OUT)/contrasts.parquet: $(call each,contrast.parquet) $(cohort)
	$(group) -o $@

$(OUT)/report.html: $(results:%=$(OUT)/%.parquet)
	tmscli plot $^ -o $@
