from .files import (
    STUDY as STUDY,
    check_recommendation_folder as check_recommendation_folder,
    write_recommendation as write_recommendation,
)
from .recommending import Recommender as Recommender
from .wording import Advice as Advice
