import type { Repo } from '@automerge/automerge-repo/slim'
import { keyPair, KithError, parseUrl, spaceUrl } from '@kith/auth'
import { toHex } from '@kith/log'
import type { Client, Config, Identity, ResolvedConfig } from './api/client.js'
import type { Collection } from './api/collection.js'
import type { Doc } from './api/doc.js'
import type { InviteInfo } from './api/sharing.js'
import type { OpenOptions } from './api/values.js'
import { importDoc } from './backup/import.js'
import { LiveCollection } from './collection/collection.js'
import { query } from './collection/query.js'
import type { States } from './content/editor.js'
import type { Snapshot } from './content/snapshot.js'
import { LiveDoc } from './document/doc.js'
import { invalid } from './errors.js'
import { LiveIdentity } from './identity/identity.js'
import { acceptInvite, inspectInvite } from './identity/invites.js'
import { Opening, type Target } from './opening.js'
import { openPlainDoc } from './plain/plain-doc.js'
import { closedError, Runtime } from './runtime.js'
import { until } from './signal.js'
import { checkWrite, schemaOf } from './values/schema.js'
import { cleanFields, type Fields } from './values/value.js'
import { checkRecord } from './content/writer.js'
import { encodeValue } from './values/encoding.js'

const DROPPED =
  'The client is closed, and a write is lost that waited for its data to load. Await flush() before close().'

function named(name: string): Target {
  if (typeof name !== 'string' || name === '') invalid('A name is a text that is not empty.')
  if (/^\s*automerge:\w{20}/.test(name))
    invalid('This is a URL, not a name. Open it with docFromUrl() or collectionFromUrl().')
  return { name }
}

function initialOf<T>(initial: T, options: OpenOptions<T> | undefined): Fields {
  const fields = cleanFields(initial, "A document's initial value")
  checkRecord(encodeValue(fields))
  checkWrite(schemaOf(options), fields)
  return fields
}

/** A client. Its methods are bound, so that they can be passed around. */
export class LiveClient implements Client {
  readonly runtime: Runtime
  readonly query: Client['query'] = query
  readonly #identity: LiveIdentity
  /** By kind and name or id, so that all the objects for one space share its queue of writes. */
  readonly #openings = new Map<string, Opening<keyof States>>()
  #closing: Promise<void> | null = null

  constructor(runtime: Runtime) {
    this.runtime = runtime
    this.#identity = new LiveIdentity(runtime)
  }

  readonly doc = <T extends object>(name: string, initial: T, options?: OpenOptions<T>): Doc<T> => {
    const fields = initialOf(initial, options)
    return new LiveDoc<T>(this.#open('doc', named(name)), schemaOf(options), fields, true) as Doc<T>
  }

  readonly createDoc = <T extends object>(initial: T, options?: OpenOptions<T>): Doc<T> => {
    const data = initialOf(initial, options)
    return new LiveDoc<T>(
      this.#open('doc', this.#fresh({ kind: 'doc', data })),
      schemaOf(options),
      data,
    ) as Doc<T>
  }

  readonly docFromUrl = <T extends object>(url: string, options?: OpenOptions<T>): Doc<T, undefined> => {
    const schema = schemaOf(options)
    const parsed = parseUrl(url)
    this.#checkOpen()
    if (parsed.id.length !== 32) return openPlainDoc(this.runtime, parsed.url, schema)
    return new LiveDoc<T>(this.#open('doc', { id: toHex(parsed.id), url: parsed.url }), schema)
  }

  readonly docFromId: Client['docFromId'] = this.docFromUrl

  readonly collection = <T extends object>(name: string, options?: OpenOptions<T>): Collection<T> => {
    const schema = schemaOf(options)
    return new LiveCollection<T>(this.#open('collection', named(name)), schema)
  }

  readonly createCollection = <T extends object>(options?: OpenOptions<T>): Collection<T> => {
    const schema = schemaOf(options)
    return new LiveCollection<T>(
      this.#open('collection', this.#fresh({ kind: 'collection', items: [] })),
      schema,
    )
  }

  readonly collectionFromUrl = <T extends object>(url: string, options?: OpenOptions<T>): Collection<T> => {
    const schema = schemaOf(options)
    const parsed = parseUrl(url)
    if (parsed.id.length !== 32)
      invalid('This URL is of a plain Automerge document: open it with docFromUrl().')
    return new LiveCollection<T>(this.#open('collection', { id: toHex(parsed.id), url: parsed.url }), schema)
  }

  readonly identity = async (): Promise<Identity> => {
    if (!this.runtime.config.ssr) await (await this.runtime.whenStarted()).index.whenLoaded()
    return this.#identity
  }

  readonly inspectInvite = (linkOrToken: string): InviteInfo => inspectInvite(this.runtime, linkOrToken)

  readonly acceptInvite = async (linkOrToken: string): Promise<InviteInfo> => {
    this.#checkOpen()
    return acceptInvite(this.runtime, linkOrToken)
  }

  readonly importDoc = (bytes: Uint8Array): string => {
    this.#checkOpen()
    const url = importDoc(this.runtime, bytes)
    this.runtime.edited()
    return url
  }

  readonly getRepo = (): Repo => this.runtime.repo

  readonly getConfig = (): ResolvedConfig => this.runtime.config

  readonly isInitialized = (): boolean => this.#closing === null

  readonly connect = (): void => {
    this.#checkOpen()
    this.runtime.setOnline(true)
  }

  readonly disconnect = (): void => this.runtime.setOnline(false)

  readonly close = (): Promise<void> => (this.#closing ??= this.#close())

  async #close(): Promise<void> {
    const { runtime } = this
    const openings = [...this.#openings.values()]
    for (const opening of openings) opening.loss = null
    await Promise.all([
      ...openings.map((opening) => until(opening.changed, () => !opening.isAboutToWrite)),
      ...runtime.unfinished,
    ])
    const failure = openings.find(({ queued, failure }) => queued > 0 && failure)?.failure
    await runtime.close()
    // A queued write is a function, so there is no storing it for a later run.
    if (openings.some(({ queued }) => queued > 0) || [...runtime.queues].some(({ length }) => length > 0))
      throw new KithError(failure?.code ?? 'not-found', DROPPED, { cause: failure })
    for (const { loss } of openings) if (loss) throw loss
  }

  #checkOpen(): void {
    if (this.#closing) throw closedError()
  }

  #fresh(snapshot: Snapshot): Target {
    // A URL made on the server would differ from the one that the browser makes.
    if (this.runtime.config.ssr) return { name: '' }
    const secret = this.runtime.platform.random(32)
    const { publicKey } = keyPair(secret)
    return { id: toHex(publicKey), url: spaceUrl(publicKey), secret, snapshot }
  }

  #open<K extends keyof States>(kind: K, target: Target): Opening<K> {
    this.#checkOpen()
    const key = 'name' in target ? `${kind} name ${target.name}` : `${kind} ${target.id}`
    const known = this.#openings.get(key)
    if (known && !('name' in target && known.standing.state === 'deleted'))
      return known as unknown as Opening<K>
    const opening: Opening<K> = new Opening(this.runtime, kind, target, () => {
      if (this.#openings.get(key) === (opening as unknown)) this.#openings.delete(key)
    })
    if (!this.runtime.config.ssr) this.#openings.set(key, opening as unknown as Opening<keyof States>)
    return opening
  }
}

/** A client of its own, for tests, servers and bots. Apps use `init`. */
export const createClient = (config?: Config): Client => new LiveClient(new Runtime(config))
