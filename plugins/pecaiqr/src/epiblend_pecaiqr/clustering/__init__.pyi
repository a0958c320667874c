from .places import Clusters as Clusters
from .places import cluster_places as cluster_places
