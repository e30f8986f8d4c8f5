"""Opens an ordinary Optuna study, and refuses one that was made with other settings."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from typing import Any

import optuna
from sqlalchemy.exc import SQLAlchemyError

from beeplug.core.errors import InputError
from beeplug.core.files import check_writable

VERSION = 1
_SETTINGS = "beeplug"


def open_study(storage: Any, name: str, settings: dict[str, Any]) -> optuna.Study:
    """`storage` is None for memory, a SQLite file's path, or any Optuna storage or URL."""
    if isinstance(storage, str | PathLike) and "://" not in str(storage):
        storage = f"sqlite:///{check_writable(storage).resolve()}"
    try:
        study = optuna.create_study(storage=storage, study_name=name, direction="minimize", load_if_exists=True)
    except (SQLAlchemyError, ImportError, RuntimeError) as error:
        raise InputError(f"The storage {storage} cannot be opened: {str(error).splitlines()[0]}") from error
    wanted = json.loads(json.dumps({"version": VERSION} | settings))
    stored = study.user_attrs.get(_SETTINGS)
    advice = "Use another storage or study name, or the same settings."
    if stored is None and study.trials:
        raise InputError(f"The study {name!r} was not made by beeplug's tune. {advice}")
    if stored is None:
        study.set_user_attr(_SETTINGS, wanted)
    elif stored["version"] > VERSION:
        raise InputError(
            f"The study {name!r} has format version {stored['version']}, and this beeplug reads {VERSION}: upgrade it."
        )
    elif changed := [key for key in wanted if stored.get(key) != wanted[key]]:
        raise InputError(
            f"The study {name!r} was made with other settings: they differ in {', '.join(changed)}. {advice}"
        )
    return study


def unfinished_trials(study: optuna.Study) -> list[optuna.Trial]:
    """Trials that a killed run left open. Taking them up again loses no trial number."""
    running = study.get_trials(deepcopy=False, states=[optuna.trial.TrialState.RUNNING])
    return [optuna.Trial(study, trial._trial_id) for trial in running]


@contextmanager
def quiet_optuna() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(verbosity)
