"""Carries out the commands of `ship.commands` on one ship."""

import zlib

import msgspec

from stream.core.active_order import ActiveOrder
from stream.core.caps import Caps
from stream.core.command import Command
from stream.core.limits import Settings
from stream.core.logbook import Logbook
from stream.core.message import Message
from stream.core.silence import SilenceDetector
from stream.core.vessel import Vessel
from twin.errors import InputError
from twin.sea.sea import Sea

REMEMBERED_COMMANDS = 1000


def carry_out(vessel: Vessel, command: Command, sea: Sea, settings: Settings) -> list[Message]:
    """Applies a command unless it has been already, and returns the messages that follow.

    Raises `InputError`, and changes nothing, if it can't be applied.
    """
    checksum = zlib.crc32(msgspec.msgpack.encode(command))
    if command.command_id in vessel.commands:
        if vessel.commands[command.command_id] != checksum:
            raise InputError(f"the command_id {command.command_id!r} was used for another command")
        return []
    if command.command == "reset":
        outputs = _reset(vessel, settings)
    elif command.command == "resume":
        outputs = _resume(vessel)
    elif vessel.logbook is None:
        raise InputError(f"there is no twin of {vessel.ship_id!r}, which has had no ship file")
    else:
        outputs = _amend_twin(vessel, vessel.logbook, command, sea)
    recent = list(vessel.commands.items())[1 - REMEMBERED_COMMANDS :]
    vessel.commands = dict([*recent, (command.command_id, checksum)])
    return outputs


def _amend_twin(vessel: Vessel, logbook: Logbook, command: Command, sea: Sea) -> list[Message]:
    """Retracts or relearns, and publishes the twin's state as it then is."""
    if command.start and command.end:
        span = logbook.retract(command.start.timestamp(), command.end.timestamp())
        vessel.undo_progress(*span)
        outputs = []
    else:
        logbook.twin.relearn()
        outputs = vessel.clear(("fouling", "engine_wear"), "The twin is learning afresh.")
        if not (vessel.voyage and vessel.voyage.over):
            vessel.revise()
    vessel.corrections += 1
    return outputs + vessel.publish(logbook.twin.flush(sea, always=True))


def _reset(vessel: Vessel, settings: Settings) -> list[Message]:
    outputs = vessel.clear(list(vessel.alerts.by_kind), "The ship was reset.")
    outputs += vessel.refuse_held("before the ship was reset")
    if vessel.logbook:
        outputs += vessel.logbook.refuse_far_ahead()
    vessel.logbook, vessel.silence, vessel.caps = None, SilenceDetector(), Caps()
    if voyage := vessel.voyage:
        vessel.voyage = ActiveOrder(voyage.order, voyage.source, voyage.revision)
    if vessel.ship:
        vessel.start_logbook(vessel.ship, settings)
    vessel.corrections += 1
    vessel.revise()
    return outputs


def _resume(vessel: Vessel) -> list[Message]:
    voyage = vessel.voyage
    if voyage is None:
        raise InputError("the ship has no order, so there is no voyage to resume")
    if not voyage.over or voyage.routine is None:
        raise InputError("the voyage has not been taken as arrived, and goes on already")
    voyage.undo_progress(voyage.routine.time_s)
    voyage.resumed = True
    vessel.revise()
    return []
