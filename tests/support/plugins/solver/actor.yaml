_target_: actor.Actor
