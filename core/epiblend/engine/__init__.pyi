from .fitting import Forecaster as Forecaster
from .fitting import Refusal as Refusal
