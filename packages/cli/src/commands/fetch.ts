import { KithError, parseInvite, parseUrl, secretToPhrase } from '@kith/auth'
import type { Client, Collection, DocResult, Status, Workspace } from '@kith/core'
import { ExitError } from '../exit.js'
import { describeFlags, list, readFlags, text, time, UsageError, wantsHelp } from '../flags.js'
import { safeJson } from '../json.js'
import { outFile } from '../out-file.js'
import { partsReader } from '../parts.js'
import { hasToken, readSubject, urlIn, type Subject } from '../subject.js'
import { oneLine } from '../terminal.js'

type Space = DocResult<object> | Collection<object> | Workspace

const TIMEOUT_MS = 30_000
const LONGEST_TIMER = 2 ** 31 - 1

const FLAGS = {
  sync: { kind: list('URL'), help: 'A Kith relay or a stock Automerge server; may be repeated' },
  out: { kind: text('FILE'), help: 'Write a backup, with history and files, instead of printing' },
  timeout: { kind: time, help: 'Give up if the first result takes longer', initial: '30s' },
}

const HELP = `Usage: kith fetch <link | url | file | -> --sync URL [options]

Prints a document, a collection or a workspace's parts as JSON.
It only looks: no invite is used up and no member added.
The link may be in a file, or with - on standard input.

${describeFlags(FLAGS)}
  --watch         Go on: print one line, or write --out again, after each change

Exit codes: 0 done, 2 bad usage, 3 denied, 4 unreachable, 5 not on the server,
6 the backup lacks files, 7 the link or URL is invalid, 1 anything else.`

const say = (message: string): void => console.error(`kith: ${oneLine(message)}`)

/** Under an invite's own key a client may read, and has no grant to write anything under. */
function targetOf(subject: Subject): { url: string; kind?: string; recoveryPhrase?: string } {
  if ('bytes' in subject)
    throw new ExitError('invalid', 'This is not text, so it holds no link. For a backup, use kith inspect.')
  const { text } = subject
  try {
    if (!hasToken(text)) return { url: parseUrl(urlIn(text)).url }
    const { grant, key } = parseInvite(text, { now: Date.now() })
    return { url: grant.url, kind: grant.kind, recoveryPhrase: secretToPhrase(key.secret) }
  } catch (error) {
    if (!(error instanceof KithError)) throw error
    throw new ExitError(error.code === 'expired' ? 'denied' : 'invalid', error.message)
  }
}

/** Throws if a space will never show, or shows no longer. */
function check({ state, error }: Status): void {
  if (state === 'denied' || state === 'deleted') throw new ExitError('denied', error ?? state)
  if (state === 'failed') throw new Error(error ?? state)
}

function stageOf({ state, online, errorCode, loadProgress }: Status): string {
  if (!online) return state === 'loading' ? 'Connecting…' : 'No server is reachable. Still trying…'
  if (state === 'unavailable' && errorCode === 'not-found') return 'No server has it yet. Still asking…'
  return state === 'ready' ? 'Loaded.' : `Loading… ${loadProgress - (loadProgress % 25)}%`
}

function timedOut({ state, online, error }: Status): ExitError {
  if (!online)
    return new ExitError('unreachable', `No server could be reached in time. ${error ?? 'Check --sync.'}`)
  if (state === 'unavailable') return new ExitError('notFound', error ?? 'No server has this document.')
  return new ExitError('unreachable', 'The server did not deliver everything in time. Raise --timeout.')
}

/** Waits for a space, with progress on stderr. A bare URL does not tell its kind, so each of `kinds` is tried. */
async function load(
  client: Client,
  url: string,
  [kind, ...others]: string[],
  opened: Space[],
): Promise<Space> {
  const space: Space =
    kind === 'workspace'
      ? client.workspaceFromUrl(url)
      : kind === 'collection'
        ? client.collectionFromUrl(url)
        : client.docFromUrl(url)
  opened.unshift(space)
  let stage = ''
  space.subscribe(() => {
    const { status } = space
    const isOver = ['denied', 'deleted', 'failed'].includes(status.state)
    if (!isOver && stage !== (stage = stageOf(status))) say(stage)
  })
  try {
    await space.whenReady()
    await space.whenSynced()
    return space
  } catch (error) {
    if (others.length > 0 && space.status.state === 'failed' && space.owner)
      return load(client, url, others, opened)
    check(space.status)
    throw error
  }
}

/** Calls `show` after each change, one call at a time, until a signal, a closed pipe or the end of access. */
async function follow(space: Space, show: () => Promise<void>, stopped: Promise<unknown>): Promise<void> {
  let isStopped = false
  let wake = (): void => {}
  void stopped.then(() => {
    isStopped = true
    wake()
  })
  space.watch(() => wake())
  while (!isStopped) {
    const changed = new Promise<void>((resolve) => (wake = resolve))
    check(space.status)
    if (space.status.ready) await show()
    await changed
  }
}

/** `kith fetch`. */
export async function run(args: string[]): Promise<void> {
  if (wantsHelp(args)) return console.log(HELP)
  const watch = args.includes('--watch')
  const { values, words } = readFlags(
    FLAGS,
    args.filter((arg) => arg !== '--watch'),
  )
  const subject = await readSubject(words, "Give an invite link or a document's URL. See --help.")
  if (!values.sync?.every((url) => /^(ws|http)s?:\/\//i.test(url) && URL.canParse(url)))
    throw new UsageError('--sync must name the server, such as --sync ws://localhost:3030.')
  const { url, kind, recoveryPhrase } = targetOf(subject)
  const write = values.out === undefined ? null : await outFile(values.out)

  const { createClient, inspectBackup } = await import('@kith/core')
  const client = createClient({ sync: values.sync, storage: false, recoveryPhrase })
  const opened: Space[] = []
  const pipeClosed = new Promise((resolve) => process.stdout.on('error', resolve))
  process.stderr.on('error', () => {})
  const readParts = partsReader()
  let shown: string | null = null
  let seen: unknown
  let missingFiles = 0
  const show = async (space: Space): Promise<void> => {
    const value = 'parts' in space ? await readParts(space) : 'items' in space ? space.items : space.data
    if (value === seen) return
    seen = value
    const json = safeJson(value, watch ? 0 : 2)
    if (json === shown) return
    shown = json
    if (!write) return new Promise((resolve) => process.stdout.write(`${json}\n`, () => resolve()))
    const bytes = await space.export()
    missingFiles = inspectBackup(bytes).missingFiles
    await write(bytes)
    say(
      `Wrote a backup of ${bytes.length} bytes${missingFiles > 0 ? `, without ${missingFiles} of its files` : ''}.`,
    )
  }

  let timer: NodeJS.Timeout | undefined
  const late = new Promise<never>((_, reject) => {
    const ms = Math.min(values.timeout ?? TIMEOUT_MS, LONGEST_TIMER)
    timer = setTimeout(() => reject(timedOut(opened[0].status)), ms)
  })
  try {
    const space = await Promise.race([
      load(client, url, kind ? [kind] : ['doc', 'collection', 'workspace'], opened),
      late,
    ])
    const stopped = watch
      ? Promise.race([
          pipeClosed,
          new Promise((resolve) => process.once('SIGINT', resolve).once('SIGTERM', resolve)),
        ])
      : null
    // A slow reader of the output is not the server's delay.
    if (!write) clearTimeout(timer)
    await Promise.race([show(space), late])
    clearTimeout(timer)
    if (stopped) return await follow(space, () => show(space), stopped)
    if (space.status.error && missingFiles === 0) say(space.status.error)
    if (missingFiles > 0)
      throw new ExitError('incomplete', 'Some files are not on the server, so the backup lacks them.')
  } finally {
    clearTimeout(timer)
    await client.close()
  }
}
