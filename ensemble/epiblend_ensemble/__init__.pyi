from .runs.backtesting import backtest as backtest
from .runs.ensembling import ensemble as ensemble
from .runs.forecasting import demo as demo
from .runs.forecasting import forecast as forecast
from .runs.result import Result as Result
from .runs.settings import Settings as Settings
from .scoring.leaderboard import score as score
