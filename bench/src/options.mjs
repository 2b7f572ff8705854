import { parseArgs } from 'node:util'
import { SIDES, WORKS } from './works.mjs'

const HELP = `Usage: npm run bench -- [options]

  --rows a,b    ${Object.keys(WORKS).join(', ')}
  --sides a,b   ${Object.keys(SIDES).join(', ')}
  --runs N      runs of each side (default: 5, and fewer for slow rows)
  --scale X     multiplies every size, such as 0.05 for a quick look (default: 1)
  --profile     writes CPU profiles of Kith's timed spans to bench/profiles
  --no-build    measures Kith's packages as they were last built
  --write       puts the table into docs/performance.md; with --rows, only their lines`

function pick(flag, text, known) {
  const names = text?.split(/[\s,]+/).filter(Boolean) ?? known
  if (names.length === 0 || names.some((name) => !known.includes(name)))
    throw new Error(`--${flag} is "${text}". Choose among ${known.join(', ')}.`)
  return known.filter((name) => names.includes(name))
}

function parse(args) {
  const [text, flag] = [{ type: 'string' }, { type: 'boolean' }]
  const { values } = parseArgs({
    args,
    options: {
      rows: text,
      sides: text,
      runs: text,
      scale: text,
      profile: flag,
      'no-build': flag,
      write: flag,
      help: flag,
    },
  })
  if (values.help) {
    console.log(HELP)
    process.exit(0)
  }
  const rows = pick('rows', values.rows, Object.keys(WORKS))
  const sides = pick('sides', values.sides, Object.keys(SIDES))
  const runs = values.runs === undefined ? undefined : Number(values.runs)
  const scale = Number(values.scale ?? 1)
  if (runs !== undefined && !(Number.isInteger(runs) && runs > 0))
    throw new Error('--runs must be a whole number above 0.')
  if (!(scale >= 0.01 && scale <= 10)) throw new Error('--scale must be a number from 0.01 to 10.')
  if (!rows.some((row) => WORKS[row].jobs.some(({ side }) => sides.includes(side))))
    throw new Error('None of those sides takes part in those rows.')
  if (values.write && (values.sides || scale !== 1 || values.profile))
    throw new Error(
      '--write needs every side at full size, so it cannot go with --sides, --scale or --profile.',
    )
  return {
    rows,
    sides,
    runs,
    scale,
    profile: values.profile,
    write: values.write,
    isPartial: Boolean(values.rows),
    build: !values['no-build'],
    args,
  }
}

/** The command's options. Bad ones end the process with their cause and the usage. */
export function readOptions(args) {
  try {
    return parse(args)
  } catch (error) {
    console.error(`${error.message}\n\n${HELP}`)
    process.exit(2)
  }
}
