import { parseArgs } from 'node:util'

/** A command line that makes no sense. It exits with code 2. */
export class UsageError extends Error {}

/** A kind of value that a flag takes. */
export interface Kind<T> {
  /** Stands for the value in `--help`. */
  placeholder: string
  /** Completes "… must be". */
  expected: string
  /** The value of a flag that was given once or more, or `undefined` if it is not of this kind. */
  read(texts: string[]): T | undefined
}

/** One flag of a command. */
export interface Flag<T> {
  kind: Kind<T>
  help: string
  /** The default, as `--help` shows it. */
  initial?: string
}

type Flags = Record<string, Flag<unknown>>
type Values<F extends Flags> = { [K in keyof F]?: F[K] extends Flag<infer T> ? T : never }

/** Any text. */
export const text = (placeholder: string): Kind<string> => ({
  placeholder,
  expected: 'given a value',
  read: (texts) => texts.at(-1) || undefined,
})

/** Several values: the flag repeated, or separated by commas or spaces. */
export const list = (placeholder: string): Kind<string[]> => ({
  placeholder,
  expected: 'given a value',
  read(texts) {
    const items = texts.flatMap((one) => one.split(/[\s,]+/)).filter(Boolean)
    return items.length > 0 ? items : undefined
  },
})

/** One of a few words. */
export const choice = <const T extends string>(placeholder: string, ...words: T[]): Kind<T> => ({
  placeholder,
  expected: `one of ${words.join(', ')}`,
  read: (texts) => words.find((word) => word === texts.at(-1)!.toLowerCase()),
})

/** A TCP port. */
export const port: Kind<number> = {
  placeholder: 'PORT',
  expected: 'a whole number from 0 to 65535',
  read: (texts) => (/^\d+$/.test(texts.at(-1)!) && +texts.at(-1)! <= 65_535 ? +texts.at(-1)! : undefined),
}

function quantity(placeholder: string, expected: string, units: Record<string, number>): Kind<number> {
  return {
    placeholder,
    expected: `${expected}, or "unlimited"`,
    read(texts) {
      const typed = texts.at(-1)!.toLowerCase()
      if (typed === 'unlimited') return Infinity
      const [, digits, unit] =
        /^(\d+(?:\.\d+)?) *([a-z]*)$/.exec(typed.replace(/[_,](?=\d{3}\b|\d{3}_)/g, '')) ?? []
      if (!digits || !Object.hasOwn(units, unit)) return undefined
      const value = units[unit] === 1 ? +digits : Math.round(+digits * units[unit])
      return Number.isSafeInteger(value) && value > 0 ? value : undefined
    },
  }
}

/** A number of things. */
export const count = quantity('N', 'a whole number above 0', { '': 1 })

/** Bytes, with an optional unit. */
export const size = quantity('SIZE', 'a size such as 500000, 16MiB or 2GB', {
  '': 1,
  b: 1,
  ...Object.fromEntries(
    [...'kmgt'].flatMap((letter, index) => [
      [letter, 1024 ** (index + 1)],
      [`${letter}ib`, 1024 ** (index + 1)],
      [`${letter}b`, 1000 ** (index + 1)],
    ]),
  ),
})

/** A time in ms. A bare number is seconds. */
export const time = quantity('TIME', 'a time such as 500ms, 10s or 2min', {
  ms: 1,
  ...Object.fromEntries(['', 's', 'sec', 'second', 'seconds'].map((unit) => [unit, 1000])),
  ...Object.fromEntries(['m', 'min', 'minute', 'minutes'].map((unit) => [unit, 60_000])),
})

const variableOf = (name: string): string => `KITH_${name.toUpperCase().replaceAll('-', '_')}`

/** Reads flags, and for each that is absent its `KITH_` variable. No error repeats a value: it may be secret. */
export function readFlags<F extends Flags>(flags: F, args: string[]): { values: Values<F>; words: string[] } {
  const options = Object.fromEntries(Object.keys(flags).map((name) => [name, { type: 'string' as const }]))
  const given = new Map<string, string[]>()
  const words: string[] = []
  for (const token of parseArgs({ args, options, strict: false, tokens: true }).tokens) {
    if (token.kind === 'positional') words.push(token.value)
    if (token.kind !== 'option') continue
    const { name, rawName, value, inlineValue } = token
    if (!Object.hasOwn(flags, name)) throw new UsageError(`There is no option ${rawName}. See --help.`)
    if (value === undefined || (!inlineValue && value.startsWith('--'))) {
      throw new UsageError(`${rawName} needs a value.`)
    }
    given.set(name, [...(given.get(name) ?? []), value.trim()])
  }
  const values: Record<string, unknown> = {}
  for (const [name, { kind }] of Object.entries(flags)) {
    const variable = process.env[variableOf(name)]?.trim()
    const texts = given.get(name) ?? (variable ? [variable] : null)
    if (!texts) continue
    values[name] = kind.read(texts)
    if (values[name] !== undefined) continue
    throw new UsageError(`${given.has(name) ? `--${name}` : variableOf(name)} must be ${kind.expected}.`)
  }
  return { values: values as Values<F>, words }
}

/** Whether a command line asks for help. */
export const wantsHelp = (args: string[]): boolean => args.includes('--help') || args.includes('-h')

/** The lines of `--help` that list flags. */
export function describeFlags(flags: Flags): string {
  const rows = Object.entries(flags).map(([name, { kind, help, initial }]) => [
    `--${name} ${kind.placeholder}`,
    initial ? `${help} (default: ${initial})` : help,
  ])
  const width = Math.max(...rows.map(([flag]) => flag.length))
  return rows.map(([flag, help]) => `  ${flag.padEnd(width)}  ${help}`).join('\n')
}
