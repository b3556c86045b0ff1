"""The default search: a few terms for each class, which together imitate the teacher.

Labels are few, or wrong in patches, and a search that is judged on them picks planes that fit their accidents. So a
teacher learns the labels first (teacher.py), and the search is judged on its probabilities all over the scene:

1. Each class takes terms from the bank (bank.py), until it has the most that it may.
2. Terms go for as long as the model agrees with the teacher nearly as well.
3. The model evolves at that length. Each generation offers it mutations of its own planes (proposals.py).

There are two exceptions. Plentiful labels take the teacher's place if a scout, which evolves on them directly, finds
what the teacher cannot express. And a mask from several scenes may be a single index (single_index.py).
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from geneo.arrays import Array
from geneo.methods.feature.backend import index_back_end
from geneo.methods.feature.bank import Bank
from geneo.methods.feature.graph import Node
from geneo.methods.feature.lesson import Lesson, SearchLimits
from geneo.methods.feature.program import FeatureProgram
from geneo.methods.feature.single_index import SceneTrial
from geneo.methods.feature.soft_labels import SoftLabels, by_kind
from geneo.methods.feature.store import PlaneStore
from geneo.methods.feature.teacher import Teacher
from geneo.methods.learning.examples import PERFECT_FITNESS, Examples
from geneo.methods.learning.rarity import rare_class
from geneo.methods.learning.terms import ShortModel
from geneo.methods.learning.trainer import SampleBudget, SearchContext, Trainer
from geneo.text.columns import percent

SHORT_TERMS = 4  # the most weights per class by default
_SERIES_TERMS = 5  # the same for a series
_BANDS_PER_TERM = 6  # a long stack may take one weight for so many bands,
_MOST_TERMS = 16  # up to this many
_TOLERANCE = 0.003  # the agreement with the teacher that is given up for a shorter model
_SCOUT_TERMS = 2  # in each answer; a scout gets half of the generations
_SCOUT_LEAD = 20  # the fitness by which a scout must beat the teacher

# The search's time follows these.
_TAUGHT_PIXELS = 40_000  # labelled pixels that the teacher learns from
_RESERVED_PART = 4  # one in so many of those is shared out evenly between the classes
PIXELS = 8000  # labelled pixels that a model imitates the teacher on, and as many unlabelled ones
_QUICK_PIXELS = 2500  # the same for a model that only serves validation
_REFIT_GENERATIONS = 2
_PIXELS_TIMES_CLASSES = 80_000  # so that many classes get fewer pixels


def bank_pixels(examples: Examples) -> Array:
    """The flat positions, in rising order, of the labelled and unlabelled pixels that a search needs its bank at."""
    kinds, _ = by_kind(examples)
    reserved = _TAUGHT_PIXELS // (_RESERVED_PART * kinds.class_count)
    labelled = kinds.position[kinds.sample_indices(_TAUGHT_PIXELS, np.random.default_rng(0), reserved)]
    return np.union1d(labelled, examples.with_fewer_unlabelled(PIXELS).unlabelled)


@dataclass(frozen=True)
class Distillation(Trainer[FeatureProgram]):
    """The default search on the pixels of one image, for any labels of those pixels.

    `store` computes the bank and the planes of evolution, under synthetic haze or in synthetic other years.
    """

    bank: Bank
    teacher: Teacher
    store: PlaneStore
    limits: SearchLimits
    sample_budget: SampleBudget

    @property
    def budget(self) -> SampleBudget:
        return self.sample_budget

    def _single_index(self, examples: Examples, context: SearchContext) -> FeatureProgram | None:
        """The program of one index, if a mask's scenes show nothing larger to carry over between them.

        A series gets none. Its teacher has met no other years, so it is no fair stand-in for the short model.
        """
        if not examples.is_mask or not examples.spans_scenes or self.limits.terms or self.bank.grammar.timeline:
            return None
        known = self.teacher.known(examples)
        trial = SceneTrial(known, PlaneStore(examples.image, known.position, self.store.datascale), context.workers)
        if len(trial.scenes) < 2:
            return None
        index = trial.best_index(self.bank, self.teacher, self.limits.allow)
        if index is None:
            return None
        program = index_back_end(index, self.store.datascale, examples)
        context.monitor.report("generation", 0, 0, examples.fitness(examples.predicted(program)))
        context.notes.append("one index carried over between the training scenes as well as any larger model")
        return program

    def _lesson(self, soft_labels: SoftLabels, context: SearchContext) -> Lesson:
        return Lesson(soft_labels, self.bank, self.store.at(soft_labels.position), self.limits, context)

    def _scout(self, direct: Lesson, earlier: FeatureProgram | None, most: int) -> ShortModel[Node]:
        """A model of the labels themselves: an earlier program's terms, or else a few that evolve on those labels."""
        if earlier:
            return direct.with_terms_of(earlier)
        length = min(_SCOUT_TERMS, most)
        *_, from_the_bank = direct.growth(length)
        *_, evolved = itertools.islice(direct.evolution(from_the_bank, length), 1 + self.limits.generations // 2)
        return evolved

    def _best_lesson(
        self, examples: Examples, earlier: FeatureProgram | None, most: int, context: SearchContext
    ) -> tuple[Lesson, ShortModel[Node] | None]:
        """The lesson to learn, and any model to start from.

        It is the teacher's, unless a scout does far better on the labels. Only plentiful labels can show that, since
        any search can fit a few.
        """
        pixels = min(self.limits.pixels, max(_QUICK_PIXELS, _PIXELS_TIMES_CLASSES // examples.class_count))
        rng = np.random.default_rng(0)  # so that only evolution depends on the seed
        taught = SoftLabels.taught(self.teacher, examples, pixels, rng, context.workers)
        to_beat = taught.own_fitness + _SCOUT_LEAD
        are_plentiful = examples.is_full_of_edges or not examples.has_small_effective_size
        if are_plentiful and self.limits.generations and to_beat < PERFECT_FITNESS:
            direct = self._lesson(SoftLabels.of_labels(taught.labelled), context)
            scout = self._scout(direct, earlier, most)
            if direct.fitness(scout) > to_beat:
                return direct, scout
        lesson = self._lesson(taught, context)
        return lesson, lesson.with_terms_of(earlier) if earlier else None

    @property
    def _terms_for_many_bands(self) -> int:
        """The weights per class that a long stack may take. In a series, each term sums up many bands instead."""
        grammar = self.bank.grammar
        return 0 if grammar.timeline else min(len(grammar.bands) // _BANDS_PER_TERM, _MOST_TERMS)

    def _short_model(
        self, examples: Examples, earlier: FeatureProgram | None, context: SearchContext
    ) -> FeatureProgram:
        """Search for a short model, afresh or from the terms of an earlier one."""
        classes_per_answer = 2 if examples.is_mask else 1
        short_terms = _SERIES_TERMS if self.bank.grammar.timeline else SHORT_TERMS
        most = classes_per_answer * (self.limits.terms or max(short_terms, self._terms_for_many_bands))
        lesson, start = self._best_lesson(examples, earlier, most, context)
        grown = list(lesson.growth(most, start))
        shortest = grown[-1] if self.limits.terms else grown[-1].shortened(_TOLERANCE)
        for generation, model in enumerate(lesson.evolution(shortest, most)):
            context.monitor.report("generation", generation, self.limits.generations, lesson.fitness(model))

        short_length = classes_per_answer * short_terms
        if not earlier and not self.limits.terms and model.longest > short_length:
            *_, short = (each for each in grown if each.longest <= short_length)
            cost = max(0.0, lesson.fitness(model) - lesson.fitness(short)) / PERFECT_FITNESS
            context.details["short_model_cost"] = cost
            context.notes.append(
                f"these many bands need over {SHORT_TERMS} weights a class; with --terms {SHORT_TERMS} the model would "
                f"get about {100 * cost:.1f} points fewer of the training labels right"
            )
        return lesson.program(model, examples)

    def search(self, examples: Examples, context: SearchContext) -> FeatureProgram:
        examples = examples.with_fewer_unlabelled(PIXELS)  # those that the bank has
        program = self._single_index(examples, context) or self._short_model(examples, None, context)
        if (rare := rare_class(examples)) is not None:
            share = percent(examples.masses[rare] / examples.masses.sum())
            context.notes.append(
                f"one class has only {share} of the labels, so the threshold was chosen for that class's F1, and not "
                "for overall accuracy"
            )
        return program

    def fit_fold(self, examples: Examples, context: SearchContext) -> FeatureProgram:
        """Search on fewer pixels and in the bank alone, which does nearly as well."""
        quick = replace(self.limits, generations=0, pixels=_QUICK_PIXELS)
        return replace(self, limits=quick).search(examples, context)

    def refit(self, program: FeatureProgram, examples: Examples, context: SearchContext) -> FeatureProgram:
        if examples.spans_scenes and program.weights.size == 1:
            return index_back_end(program.extractor.nodes[0], self.store.datascale, examples)
        # A few generations let the terms settle to the further labels. They are not reported as part of the search.
        brief = replace(self.limits, generations=min(self.limits.generations, _REFIT_GENERATIONS))
        quiet = replace(context, monitor=context.monitor.quiet_part(1))
        return replace(self, limits=brief)._short_model(examples.with_fewer_unlabelled(PIXELS), program, quiet)
