# Your own tables: CSV, TSV, xlsx, JSON or Parquet, also in a zip or gzip file
_target_: mzd.instances.tables.reader.Tables
nodes: null  # Table of places. null: take them from the ends of the loads
loads: null  # Table of loads, as rows or a matrix. A list, or a pattern such as 2025-*.csv, is read as one table
distances: null  # Table of distances, as rows or a matrix. null: from the coordinates
corrections: null  # The list of places that were not found, filled in with other names or positions
road_factor: 1.0  # Multiplies distances that come from coordinates. fit: as the loads' own mileage implies
hub_cost: null  # Cost of a hub at places that have none
columns: null  # Your name for a column, as in instance.columns.loads=tons_2024. A list for loads is added up
nodes_columns: null  # The same for the table of places alone
loads_columns: null  # For the loads alone
distances_columns: null  # For the distances alone
nodes_sheet: null  # Sheet of the workbook that holds the places
loads_sheet: null  # Sheet, or file in a zip file, that holds the loads. A list or a pattern is read as one table
distances_sheet: null  # Sheet that holds the distances
filter: null  # Keeps rows with a value or one of a list, as in instance.filter.mode=truck
exclude: null  # Places or states to leave out with their loads, as in instance.exclude=[AK,HI]
load_scale: 1.0  # Multiplies quantities, such as 0.05 for tons at 20 a truck
min_haul: 0.0  # Leaves out pairs that are closer than this
min_loads: 0.0  # Leaves out pairs with fewer truckloads than this, after scaling
drop_unknown: false  # Leaves out rows whose place is not found, instead of stopping
drop_unused: false  # Leaves out places without loads, unless a hub is required there
find_places: null  # Whether to look up places without a position. null: yes, where no table is meant to give all
country: null  # Country of the places that name none. null: the US
site_spacing: null  # Adds towns as hub sites, this many straight miles from each other and from your places
count_rows: false  # Counts each row as one load, whatever its columns
fill_distances: false  # Takes missing distances from the coordinates, instead of stopping
shortest_paths: false  # Takes missing distances from the shortest paths over the given ones
decimal: null  # The decimal mark, point or comma. null: from the numbers
encoding: null  # Code page of text that is not Unicode, such as cp1250. null: Windows-1252
units: null  # Name of the unit of distance. km also converts distances from latitudes and longitudes. null: miles for those
since: null  # First day of the loads to keep, such as 2025-01-01
until: null  # Last day of the loads to keep
date_order: null  # mdy, dmy or ymd, for dates such as 01/02/2025. null: from the dates, and asked for if needed
count_distinct: null  # Column whose values each count as one load, such as a shipment's id on rows for its packages
origin: null  # The place that all loads start from, if the table names only their destinations
destination: null  # The place that all loads go to, if the table names only their origins
hubs: null  # A plan, or a table of places: these hubs and no others
sites: null  # A plan, or a table of places: further sites where a hub may stand
resample: null  # A seed that draws the loads again: whole weeks if they have dates, else each load by Poisson
