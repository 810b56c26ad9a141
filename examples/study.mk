# What the papers' Makefiles share. Each sets its sizes, includes this file, and then has its rules.

OUT ?= out

# Make splits names at spaces, and gives these characters a meaning, as does the shell.
special := ' " ` $$ & ; : % * ? | < > \# = \ [ ] { } ( )
is_unusable = $(or $(word 2,x$1x),$(strip $(foreach character,$(special),$(findstring $(character),$1))))
$(foreach name,OUT DATA,$(if $(call is_unusable,$($(name))),$(error $(name)=$($(name)) has a space or \
  a character that Make cannot take in a path; name a link to that folder, made with ln -s)))

# Each person's files go here, and the group's into OUT.
P := $(OUT)/people

SHELL := bash -eo pipefail
MAKEFLAGS += --no-builtin-rules
.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:
.PHONY: all

# `make -j` spreads the work, so each command keeps to one CPU.
export TMSCLI_JOBS ?= 1

people ?= $(shell seq -f sub-%02g $(PEOPLE))
$(shell mkdir -p $(P))

# $(call each,trials.parquet) is that file of every person.
each = $(people:%=$(P)/%_$1)

# In a rule for person %, the seed that chooses that simulated person.
seed = $(*:sub-%=%)

# $(call setting,NAME) is a file that changes when the variable does, for rules to depend on.
setting = $(shell f=$(OUT)/.$1; echo '$($1)' | cmp -s - $$f || echo '$($1)' > $$f; echo $$f)

# In a recipe: the prerequisites without those settings.
inputs = $(filter-out $(OUT)/.%,$^)

%.json: %.parquet
	tmscli show --json $< > $@

%.png: %.parquet
	tmscli plot $< -o $@
