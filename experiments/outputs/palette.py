"""Each species keeps one colour, from Okabe and Ito's safe palette."""

BLUE, SKY, PURPLE, GREEN = "#0072B2", "#56B4E9", "#CC79A7", "#009E73"
VERMILLION, ORANGE, GREY, INK = "#D55E00", "#E69F00", "#666666", "#111111"
PALETTE = (BLUE, VERMILLION, GREEN, ORANGE, PURPLE, SKY, GREY)
# By the name of the agent's class.
COLOURS = {
    "Butterfly": BLUE,
    "MatedFemale": BLUE,
    "Male": SKY,
    "VirginFemale": PURPLE,
    "Egg": GREEN,
    "InnateWasp": VERMILLION,
    "ParasitisedEgg": VERMILLION,
    "LearningWasp": ORANGE,
    "Bird": GREY,
}


# Of the field's communities, in their order.
COMMUNITY_COLOURS = (BLUE, ORANGE, VERMILLION, GREEN, GREY)
