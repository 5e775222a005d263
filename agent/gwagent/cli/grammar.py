"""What a command and its options are, and how words are read against them."""

from gwagent.errors import BadInput, quoted

TYPE_CHECKING = False
if TYPE_CHECKING:
    Value = str | bool | list[str] | None


class Option:
    """A flag. With no `value_name` it is a switch."""

    def __init__(
        self,
        flag: str,
        value_name: str,
        purpose: str,
        *,
        repeatable: bool = False,
        required: bool = False,
        default: str | None = None,
    ) -> None:
        self.flag = flag
        self.value_name = value_name
        self.purpose = purpose
        self.repeatable = repeatable
        self.required = required
        self.default = default

    def spelling(self) -> str:
        return (self.flag + " " + self.value_name).rstrip()

    def value(self, given: list[str]) -> "Value":
        """What it comes to, from the word given at each of its uses."""
        if not self.value_name:
            return bool(given)
        if self.repeatable:
            return given
        return given[-1] if given else self.default


class Command:
    """`operand` names the one word that it takes besides its options; in brackets, if it can do without."""

    def __init__(self, name: str, purpose: str, options: tuple[Option, ...] = (), operand: str = "") -> None:
        self.name = name
        self.purpose = purpose
        self.options = options
        self.operand = operand


def _find_option(command: Command, options: tuple[Option, ...], word: str) -> Option:
    flag = word.split("=")[0] if word.startswith("--") else ""
    for option in options:
        if option.flag == (flag if option.value_name else word):
            return option
    raise BadInput("%s does not take %s; see gwagent %s --help" % (command.name, quoted(word), command.name))


def _take_value(option: Option, word: str, rest: list[str]) -> str:
    """From --flag=value, or else from the next word, unless that is a flag."""
    value = ""
    if "=" in word:
        value = word[len(option.flag) + 1 :]
    elif rest and not rest[0].startswith("--"):
        value = rest.pop(0)
    if not value:
        raise BadInput(option.flag + " needs a value")
    return value


def parse(command: Command, common: tuple[Option, ...], words: list[str]) -> "dict[str, Value]":
    """Each option's value by its flag, and the operand by its name."""
    options = common + command.options
    given: dict[str, list[str]] = {option.flag: [] for option in options}
    operand = command.operand.strip("[]")
    values: dict[str, Value] = {operand: ""} if operand else {}
    needs_operand = bool(command.operand)
    rest = list(words)
    while rest:
        word = rest.pop(0)
        if needs_operand and not word.startswith("-"):
            values[operand] = word
            needs_operand = False
        else:
            option = _find_option(command, options, word)
            given[option.flag].append(_take_value(option, word, rest) if option.value_name else word)
    if needs_operand and operand == command.operand:
        raise BadInput("%s needs a %s" % (command.name, command.operand))
    for option in options:
        if option.required and not given[option.flag]:
            raise BadInput("%s needs %s" % (command.name, option.spelling()))
        values[option.flag] = option.value(given[option.flag])
    return values
