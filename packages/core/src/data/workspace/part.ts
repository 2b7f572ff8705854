import { KithError } from '@kith/auth'
import type { PartInfo, WriteRule } from '../../api/workspace.js'
import { invalid } from '../../base/errors.js'
import { isOwnId, MAX_ID } from '../collection/ids.js'

/** Which part of a workspace something is. All three fields make its identity, so no part is ever declared. */
export type Part = PartInfo

/** From the loosest to the strictest. */
export const RULES: readonly WriteRule[] = ['writer', 'author', 'admin']

/** Tells a part from all others. */
export const keyOf = ({ kind, write, name }: Part): string => `${kind} ${write} ${name}`

/** How the log names a part. Each deletion makes way for its next generation. */
export const labelOf = (part: Part, generation: number): string => `${generation} ${keyOf(part)}`

const LABEL = /^(0|[1-9]\d{0,8}) (doc|collection) (writer|author|admin) (.+)$/s

/** What a label names; `null` if it is malformed. */
export function readLabel(label: unknown): { part: Part; generation: number } | null {
  const [, generation, kind, write, name] = (typeof label === 'string' && LABEL.exec(label)) || []
  if (!isOwnId(name) || (kind === 'doc' && write === 'author')) return null
  return { part: Object.freeze({ name, kind, write }) as Part, generation: Number(generation) }
}

/** The part that an app asks for. Throws if there can be none such. */
export function partOf(name: unknown, kind: Part['kind'], rule: unknown = 'writer'): Part {
  if (!isOwnId(name)) invalid(`A part's name is a text of 1 to ${MAX_ID} characters, such as 'cards'.`)
  if (/^\s*automerge:\w{20}/.test(name))
    invalid("This is a URL, not a part's name. To copy it in, use adopt().")
  const write = RULES.find((known) => known === String(rule).trim().toLowerCase())
  if (!write) invalid("A part's `write` is 'writer', 'author' or 'admin'.")
  if (kind === 'doc' && write === 'author')
    invalid("The rule 'author' is about a collection's items. A document takes 'writer' or 'admin'.")
  return Object.freeze({ name, kind, write })
}

/** The error for opening a part as other than it is. */
export function mistaken({ name, kind, write }: Part): KithError {
  const quoted = JSON.stringify(name)
  const options = write === 'writer' ? '' : `, { write: '${write}' }`
  const call = kind === 'doc' ? `doc(${quoted}, initial${options})` : `collection(${quoted}${options})`
  const what = `${kind === 'doc' ? 'a document' : 'a collection'} with the rule '${write}'`
  return new KithError(
    'invalid-value',
    `The part ${quoted} is ${what}. Open it with ${call}, or use another name.`,
  )
}

const DID = 'did:key:'
const SCOPED = /^z6Mk[1-9A-HJ-NP-Za-km-z]{44}\./

/** What the ids of a person's items start with, under the rule `'author'`. */
export const scopeFor = (did: string): string => `${did.slice(DID.length)}.`

/** Whose item an id is, under the rule `'author'`; `null` if it has no scope. */
export function ownerOf(id: string): string | null {
  const scope = SCOPED.exec(id)?.[0]
  return scope ? DID + scope.slice(0, -1) : null
}

/** Whether a rule lets a writer change an item, or with `null` the part as a whole. It needs nothing of the part's data. */
export function allows(write: WriteRule, author: string, isAdmin: boolean, id: unknown): boolean {
  if (isAdmin || write === 'writer') return true
  return write === 'author' && typeof id === 'string' && id.startsWith(scopeFor(author))
}
