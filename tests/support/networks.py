"""What tests ask of an instance that was read."""


def flows(instance):
    pairs = zip(instance.origins, instance.destinations, instance.pair_loads, strict=True)
    return {(instance.ids[origin], instance.ids[destination]): loads for origin, destination, loads in pairs}


def distance(instance, one, other):
    return instance.distances[instance.ids.index(one), instance.ids.index(other)]


def notes(instance):
    return " ".join(instance.notes)
