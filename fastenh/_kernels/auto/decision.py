"""What `auto` does to a scene: it stretches the range in use, which `relight` shares, and lifts what is still dark.

Every rule acts gradually, so that a small change of the picture makes a small change of the result.
"""

import math
from typing import NamedTuple

from ..._image.frame import PixelSource
from .ends import End
from .outliers import FEWEST_STEPS
from .ramp import Ramp, mix
from .scene import Scene
from .tone import Tone

# What lies beyond the bulk does not set an end, as far as it is far off, in spans of the bulk, and stands by itself.
_FAR_OFF = Ramp(off=0.45, on=0.75)
_ISOLATED = Ramp(off=0.74, on=0.84)
_A_LITTLE = Ramp(off=0.1, on=0.04)  # of the pixels. More may be a clear sky
_ALREADY_WHITE = Ramp(off=0.1, on=0.25)  # With this share of it clipped, as in a clock, it loses nothing by clipping.
_HAZE_WEIGHT = 2  # Haze that raises black also lowers white, so what is still white in it is the further off.
_ALREADY_BLACK = Ramp(off=0.1, on=0.04)  # Nor does such a clock's outline. Other dark things may be ink.
_PADDING = Ramp(off=0.1, on=0.25)  # One value that reaches a corner, this far below all others, is padding or a line.
_PHOTOGRAPH = Ramp(off=0.15, on=0.35)  # With less variety, it is one of a pattern's few values, which must stay apart.

# On a blank field, what is far off is the subject.
_SUBJECT = Ramp(off=1.5, on=2.5)  # the factor by which it widens the range
_SUBJECT_STEPS = 2  # A bulk counts as wider by half of these.

# A sheet of paper keeps its noise and shade light.
_NO_BLACK = Ramp(off=0.2, on=0.3)
_BEYOND_PAPER = Ramp(off=0.5, on=1.5)  # in its tolerances, as ink or a bright thing lies
_WHITE_PAPER = Ramp(off=0.6, on=0.7)  # A sheet this light is made white. A darker one may be gray.
_MOST_PAPER_SPAN = 1 / 8  # of the range, after a stretch

# Strong colour is not darkness.
_STRONG_COLOR = Ramp(off=1.3, on=1.75)
_MOST_COLOR_WEIGHT = 0.75

# A dark picture is lifted toward mid gray: all the way if its white was low, and else so that a night stays a night.
_DARKNESS = Ramp(off=0.4, on=0.2)
_UNDEREXPOSURE = Ramp(off=1.0, on=0.5)
_NIGHT_LIFT = 0.6
_MID_GRAY = 0.45
_LEAST_GAMMA = 0.3
_LEAST_BRIGHTNESS = 1e-3  # keeps its logarithm finite
_LEAST_SUBJECT = 1e-3  # With a smaller share of the pixels beside its backgrounds, the lift fades.


class TonalRange(NamedTuple):
    scene: Scene
    black: float
    white: float
    blankness: float  # 1 for only noise and smooth light, with at most a small subject such as stars or some ink
    emptiness: float  # 1 for a blank field without even that


def widen(black: float, white: float, span: float) -> tuple[float, float]:
    """An interval of at least `span`, around the one given, whose stretch leaves the same intensity in place."""
    if white - black >= span:
        return black, white
    margin_share = (1 - span) / (1 - (white - black))
    return black * margin_share, 1 - (1 - white) * margin_share


def _drawn_in(end: float, inner_end: float, other_end: float, share: float) -> float:
    """An end, moved so that the stretch makes a share of the change toward that of `inner_end`."""
    ratio = (inner_end - other_end) / (end - other_end) if end != other_end else 1
    return other_end + (end - other_end) * ratio**share if 0 < ratio < 1 else end


def _without_far_off(dark: End, bright: End, scene: Scene) -> tuple[float, float]:
    span = max(bright.bulk - dark.bulk, FEWEST_STEPS / scene.steps)
    black, white = dark.tail, bright.tail
    if _PADDING((dark.next_tail - black) / span) and _PHOTOGRAPH(scene.variety):
        padding = _PADDING((dark.next_tail - max(scene.corner, black)) / span) * _PHOTOGRAPH(scene.variety)
        black = _drawn_in(black, dark.next_tail, bright.bulk, padding)
    below, above = (dark.bulk - dark.outskirts) / span, (bright.outskirts - bright.bulk) / span
    above_haze = above * (1 + _HAZE_WEIGHT * dark.bulk / span)
    if not _FAR_OFF(above_haze):
        return black, white
    share, isolation, clipped_share, white_share = scene.highlights
    clock = _FAR_OFF(above_haze) * _ALREADY_WHITE(clipped_share) * _A_LITTLE(share)
    spots = _FAR_OFF(above) * _ISOLATED(isolation) * _A_LITTLE(share)
    white_area = _FAR_OFF(above) * _ALREADY_WHITE(white_share) * _PHOTOGRAPH(scene.variety)
    outline = clock * _FAR_OFF(below) * _ALREADY_BLACK(dark.outskirts) * _PHOTOGRAPH(scene.variety)
    black = _drawn_in(black, dark.near_tail, bright.bulk, outline)
    if far_off := min(max(clock + spots, white_area), 1):
        darkest, brightest = scene.intensity_ends
        is_subject = scene.blankness(brightest.near_tail - darkest.near_tail)  # as beads are, on mere noise
        white = _drawn_in(white, bright.near_tail, black, far_off * (1 - is_subject))
    return black, white


def _subject(span: float, bulk_span: float, steps: int) -> float:
    return _SUBJECT(span / (bulk_span + _SUBJECT_STEPS / 2 / steps))


def _as_sheet(found: TonalRange, darkest: float, brightest: float) -> TonalRange:
    """The usual stretch would turn a sheet's noise and shade to gray. The last two are its intensities."""
    scene, black, white = found.scene, found.black, found.white
    no_black = _NO_BLACK(scene.channel_ends[0].tail)
    paper = scene.paper if no_black else None
    if paper is None or not paper.certainty:
        return found
    lowest, highest = scene.extremes
    dark, bright = scene.channel_ends
    bright_things = max(
        _BEYOND_PAPER((brightest - paper.high) / paper.tolerance),
        _subject(highest - dark.tail, bright.tail - dark.tail, scene.steps),
    )
    sheet = no_black * paper.certainty * (1 - bright_things)
    ink = _BEYOND_PAPER((paper.low - darkest) / paper.tolerance)
    # A little faint ink, such as a line of pencil, is made only as dark as leaves white paper light.
    highest_black = max(highest - (paper.high - paper.low) / _MOST_PAPER_SPAN, 0)
    sheet_black = ink * mix(lowest, min(lowest, highest_black), _WHITE_PAPER(highest))
    sheet_white = mix(1, highest, max(ink, _WHITE_PAPER(highest)))
    blankness = max(found.blankness, sheet)
    return found._replace(
        black=mix(black, sheet_black, sheet), white=mix(white, sheet_white, sheet), blankness=blankness
    )


def _range_of(scene: Scene) -> TonalRange:
    black, white = _without_far_off(*scene.channel_ends, scene)
    darkest, brightest = _without_far_off(*scene.intensity_ends, scene)
    blankness = scene.blankness(brightest - darkest)
    emptiness = 0.0
    darkest, brightest = (end.tail for end in scene.intensity_ends)
    if blankness:
        lowest, highest = scene.extremes
        subject = _subject(highest - lowest, white - black, scene.steps)
        emptiness = blankness * (1 - subject)
        black, white = mix(black, lowest, blankness), mix(white, highest, blankness)
        darkest = mix(darkest, min(darkest, lowest), blankness * subject)
    return _as_sheet(TonalRange(scene, black, white, blankness, emptiness), darkest, brightest)


def choose_range(source: PixelSource, steps: int | None) -> TonalRange:
    """The range in use within the source's border. `steps` are its `quantization_steps`."""
    picture = source.without_border()
    found = _range_of(Scene(source, picture, steps))
    black, white = found.black, found.white
    if found.emptiness and picture is not source:
        # Around an empty sheet, the ground is no border but all the contrast that there is.
        dark, bright = Scene(source, source, steps).channel_ends
        black = mix(black, min(dark.tail, black), found.emptiness)
        white = mix(white, max(bright.tail, white), found.emptiness)
    # A range of few steps is mostly noise, and is not stretched all the way.
    black, white = widen(black, white, min(FEWEST_STEPS / found.scene.steps, 1))
    return found._replace(black=black, white=white)


def _gamma(found: TonalRange) -> float:
    scene, black, white, blankness, _ = found
    brightness, subject_share = scene.subject_mean(black, white)
    if scene.picture.channels > 1 and _DARKNESS(brightness):
        colorfulness = scene.colorfulness(black, white)
        brightness *= mix(1, colorfulness, _MOST_COLOR_WEIGHT * _STRONG_COLOR(colorfulness))
    darkness = _DARKNESS(brightness)
    if not darkness:
        return 1.0
    lift = max(_UNDEREXPOSURE(white) * min(2 * darkness, 1), _NIGHT_LIFT * darkness)
    to_mid_gray = math.log(_MID_GRAY) / math.log(max(brightness, _LEAST_BRIGHTNESS))
    content = (1 - blankness) * min(subject_share / _LEAST_SUBJECT, 1)
    return max(to_mid_gray**lift, _LEAST_GAMMA) ** content


def choose_tone(source: PixelSource, steps: int | None, strength: float) -> Tone:
    """The curve that makes `strength` of the correction to a source. `steps` are its `quantization_steps`."""
    found = choose_range(source, steps)
    gain = mix(1, 1 / (found.white - found.black), strength)
    return Tone(*widen(found.black, found.white, 1 / gain), _gamma(found) ** strength)
