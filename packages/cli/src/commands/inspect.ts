import { KithError, parseInvite, parseUrl, verifyGrant, type Grant } from '@kith/auth'
import { ExitError } from '../exit.js'
import { readFlags, wantsHelp } from '../flags.js'
import { hasToken, readSubject, urlIn } from '../subject.js'
import { oneLine } from '../terminal.js'

/** A label and its text. An empty label continues the row above. */
type Row = [string, string]

/** What can be said of something, and why it is invalid if it is. */
interface Report {
  rows: Row[]
  fault: string | null
}

const HELP = `Usage: kith inspect <token | link | url | file | ->

Explains what it is: the chain, roles and time limits of a token or link, or what a backup holds, and why it
is invalid if it is. It uses no network and prints no secret. A file may hold any of these, and - reads
standard input.

Exit codes: 0 valid, 2 bad usage, 7 invalid or expired, 1 anything else.`

const KINDS = {
  doc: 'document',
  collection: 'collection',
  workspace: 'workspace',
  index: "an identity's index",
}

const when = (time: Date | number | null, otherwise: string): string =>
  time === null ? otherwise : new Date(time).toISOString()

const listed = (label: string, lines: string[]): Row[] =>
  lines.map((line, index) => [index ? '' : label, line])

/** What `run` gives, or the message of the KithError that it throws. */
function attempt<T>(run: () => T): { value: T; fault: null } | { value: null; fault: string } {
  try {
    return { value: run(), fault: null }
  } catch (error) {
    if (error instanceof KithError) return { value: null, fault: error.message }
    throw error
  }
}

function describeGrant(grant: Grant): Row[] {
  const chain: Grant[] = []
  for (let link: Grant | null = grant; link; link = link.parent) chain.unshift(link)
  const steps = chain.map(({ audience, role, invite, parent, expiresAt }, index) => {
    const who = !parent ? ' (the owner)' : invite ? " (an invite's key)" : ''
    return `${index + 1}. ${role} to ${audience}${who}${expiresAt === null ? '' : `, until ${when(expiresAt, '')}`}`
  })
  const terms: Row[] = grant.invite
    ? [
        ['Accept by', when(grant.invite.acceptBy, 'any time')],
        ['Uses', grant.invite.maxUses === null ? 'unlimited' : `at most ${grant.invite.maxUses}`],
        ['Invite id', grant.id],
      ]
    : []
  return [
    ['Type', grant.invite ? 'invite' : 'grant to one identity'],
    ['URL', grant.url],
    ['Kind', KINDS[grant.kind]],
    ['Role', grant.role],
    ['Expires', when(grant.expiresAt, 'never')],
    ...terms,
    ...listed('Chain', steps),
  ]
}

function inspectToken(text: string): Report {
  const now = Date.now()
  const invite = attempt(() => parseInvite(text))
  if (invite.value) {
    const { grant, label } = invite.value
    const said: Row[] = [
      ['Title', label?.title ?? ''],
      ['From', label?.fromName ?? ''],
    ]
    const rows = [...describeGrant(grant), ...said.filter(([, text]) => text)]
    return { rows, fault: attempt(() => parseInvite(text, { now })).fault }
  }
  // A grant has no secret, and an invite with a bad one may still have a chain to show.
  const token = /eyJ[\w-]*\.[\w-]+\.[\w-]+/.exec(text.replace(/[\s>]/g, ''))?.[0]
  const grant = attempt(() => verifyGrant(token ?? ''))
  if (!grant.value)
    return { rows: [], fault: token && !/~|%7E|access/i.test(text) ? grant.fault : invite.fault }
  const fault = grant.value.invite ? invite.fault : attempt(() => verifyGrant(token!, { now })).fault
  return { rows: describeGrant(grant.value), fault }
}

function inspectText(text: string, isTyped: boolean): Report {
  if (hasToken(text)) return inspectToken(text)
  const { value, fault } = attempt(() => parseUrl(urlIn(text)))
  const nothing = isTyped
    ? 'This is no token, link, URL or existing file.'
    : 'This text holds no token, link or URL, and is neither a Kith backup nor an Automerge file.'
  if (!value) return { rows: [], fault: /automerge/i.test(text) ? fault : nothing }
  const type =
    value.id.length === 32 ? "a Kith space's URL, with no invite" : "a plain Automerge document's URL"
  return {
    rows: [
      ['Type', type],
      ['URL', value.url],
    ],
    fault: null,
  }
}

async function inspectBytes(bytes: Buffer): Promise<Report> {
  const { inspectBackup } = await import('@kith/core')
  const { value: info, fault } = attempt(() => inspectBackup(bytes))
  if (!info) return { rows: [], fault }
  const size: Row = ['Size', `${bytes.length} bytes`]
  if (info.format === 'automerge') return { rows: [['Type', 'plain Automerge file'], size], fault: null }
  const members = info.members.map(
    ({ did, role, expiresAt }) => `${role} ${did}${expiresAt ? `, until ${when(expiresAt, '')}` : ''}`,
  )
  const rows: Row[] = [
    ['Type', 'backup'],
    ['URL', info.url!],
    ['Kind', KINDS[info.kind]],
    ['Owner', info.owner ?? 'unknown'],
    ...listed('Members', members),
    ['Entries', `${info.entries}`],
    ['Files', `${info.files}${info.missingFiles > 0 ? `, and ${info.missingFiles} missing` : ''}`],
    size,
  ]
  return { rows, fault: info.problem }
}

/** `kith inspect`. */
export async function run(args: string[]): Promise<void> {
  if (wantsHelp(args)) return console.log(HELP)
  const subject = await readSubject(
    readFlags({}, args).words,
    'Give a token, a link or a backup file. See --help.',
  )
  const { rows, fault } =
    'bytes' in subject ? await inspectBytes(subject.bytes) : inspectText(subject.text, subject.isTyped)
  const caveat = rows.some(([label]) => label === 'Chain')
    ? ', unless it has since been ended or used up'
    : ''
  rows.push(['Valid', fault ? 'no' : `yes${caveat}`])
  console.log(rows.map(([label, text]) => `${label.padEnd(11)}${oneLine(text)}`).join('\n'))
  if (fault) throw new ExitError('invalid', fault)
}
