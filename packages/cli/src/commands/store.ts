import { KithError } from '@kith/auth'
import { copyStore, purgeSpace, storeStats, type CopyProgress, type StoreStats } from '@kith/relay'
import { count, describeFlags, readFlags, UsageError, wantsHelp } from '../flags.js'
import { STORE, STORE_FLAG } from '../store-flag.js'
import { urlIn } from '../subject.js'
import { oneLine } from '../terminal.js'

const FLAGS = {
  store: STORE_FLAG,
  top: { kind: count, help: 'For stats: how many of the largest spaces and owners', initial: '10' },
}

const HELP = `Usage: kith store stats [--json]
       kith store purge <space url>
       kith store copy <to>

stats   Says what fills the store. With --json it prints one object.
purge   Erases a space and bars it for good. Its members and the relay's peers are told.
copy    Copies the store to a folder or a postgres:// URL, and checks the copy. Run again, it
        writes only what is missing. To move: copy, stop the relay, copy again, start on the copy.

Each works beside a running relay.

${describeFlags(FLAGS)}

KITH_STORE stands in for --store, and KITH_TO for <to>, which keeps a password out of the process list.`

const PROGRESS_MS = 1000

const whole = (number: number): string => number.toLocaleString('en')

const some = (number: number, thing: string): string => `${whole(number)} ${thing}${number === 1 ? '' : 's'}`

function sized(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3))
  return `${(bytes / 1000 ** power).toFixed(power > 0 ? 1 : 0)} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`
}

function show({ largestSpaces, largestOwners, ...all }: StoreStats): string {
  const list = (title: string, rows: string[]): string[] => (rows.length > 0 ? ['', title, ...rows] : [])
  const row = (bytes: number, ...rest: string[]): string =>
    `  ${sized(bytes).padStart(9)}  ${oneLine(rest.join('  '))}`
  return [
    `Relay    ${all.did ?? 'has no DID yet'}`,
    `Spaces   ${whole(all.spaces)}, and ${whole(all.deleted)} deleted and ${whole(all.purged)} purged`,
    `Entries  ${whole(all.entries)}, ${sized(Math.max(0, all.bytes - all.chunkBytes))}`,
    `Chunks   ${whole(all.chunks)}, ${sized(all.chunkBytes)}, of files and checkpoints`,
    `On disk  ${sized(all.diskBytes)}`,
    ...list(
      'Largest spaces',
      largestSpaces.map(({ url, owner, bytes, chunkBytes }) =>
        row(bytes, url, owner ?? 'deleted', `${sized(chunkBytes)} in chunks`),
      ),
    ),
    ...list(
      'Largest owners',
      largestOwners.map(({ did, spaces, bytes }) => row(bytes, did, some(spaces, 'space'))),
    ),
  ].join('\n')
}

async function purge(store: string, words: string[]): Promise<void> {
  if (words.length === 0) throw new UsageError("Give the space's URL, which kith store stats lists.")
  // An invite link names its space before the secret.
  const { bytes } = await purgeSpace(store, urlIn(words.join(' ').trim())).catch((error: unknown) =>
    Promise.reject(
      error instanceof KithError && error.code === 'invalid-value' ? new UsageError(error.message) : error,
    ),
  )
  console.log(
    `${bytes > 0 ? `Erased ${sized(bytes)}.` : 'The store had nothing of this space.'} It is barred from now on.`,
  )
}

async function copy(store: string, [typed, ...rest]: string[]): Promise<void> {
  const to = typed ?? process.env.KITH_TO
  if (!to || rest.length > 0) throw new UsageError('Give one folder or postgres:// URL to copy to.')
  let shownAt = -Infinity
  const onProgress = ({ spaces, totalSpaces, bytes, totalBytes }: CopyProgress): void => {
    if (performance.now() - shownAt < PROGRESS_MS) return
    shownAt = performance.now()
    const share = Math.floor((100 * bytes) / Math.max(1, totalBytes))
    console.error(
      `kith: ${share}%: ${whole(spaces)} of ${some(totalSpaces, 'space')}, ${sized(bytes)} of ${sized(totalBytes)}`,
    )
  }
  const { spaces, copied, behind, ahead } = await copyStore(store, to, { onProgress })
  console.log(`Checked ${some(spaces, 'space')} in the copy, and wrote to ${whole(copied)}.`)
  if (ahead > 0)
    console.log(`The copy has more than the original of ${some(ahead, 'space')}, and keeps that.`)
  if (behind > 0)
    console.log(`The relay has since written to ${some(behind, 'space')}. Stop it, and copy again.`)
}

/** `kith store`. */
export async function run(args: string[]): Promise<void> {
  if (wantsHelp(args)) return console.log(HELP)
  const { values, words } = readFlags(
    FLAGS,
    args.filter((arg) => arg !== '--json'),
  )
  const [[job, ...rest], store] = [words, values.store ?? STORE]
  if (job !== 'stats' && args.includes('--json')) throw new UsageError('Only kith store stats has --json.')
  if (job === 'purge') return purge(store, rest)
  if (job === 'copy') return copy(store, rest)
  if (job !== 'stats' || rest.length > 0)
    throw new UsageError('The jobs are: stats, purge <space url>, copy <to>. See --help.')
  const stats = await storeStats(store, { top: values.top })
  console.log(args.includes('--json') ? JSON.stringify(stats, null, 2) : show(stats))
}
