import { KithError } from '@kith/auth'
import type { Client, Config } from '../api/client.js'
import { createClient } from './client.js'
import { readInvite } from './identity/invites.js'
import { showLink } from '../space/members.js'

let current: Client | null = null

/** Whether `init` has been called, and its client is still open. */
export const isInitialized = (): boolean => current?.isInitialized() ?? false

/** Starts the client that the top-level functions use. While it is open, calling again just returns it. */
export function init(config?: Config): Client {
  if (!isInitialized()) current = createClient(config)
  return current!
}

/** The client that `init` has started. */
export function getClient(): Client {
  if (isInitialized()) return current!
  throw new KithError('not-initialized', 'Kith has not been started. Call init() once, before anything else.')
}

/** This identity's document of that name. `initial` shows for keys that were never written. */
export const doc: Client['doc'] = (name, initial, options) => getClient().doc(name, initial, options)

/** A new document with no name. */
export const createDoc: Client['createDoc'] = (initial, options) => getClient().createDoc(initial, options)

/** An existing document: a Kith one, or a plain Automerge one. */
export const docFromUrl: Client['docFromUrl'] = (url, options) => getClient().docFromUrl(url, options)

/** Another name for `docFromUrl`. */
export const docFromId: Client['docFromUrl'] = docFromUrl

/** This identity's collection of that name. */
export const collection: Client['collection'] = (name, options) => getClient().collection(name, options)

/** A new collection with no name. */
export const createCollection: Client['createCollection'] = (options) => getClient().createCollection(options)

/** An existing collection. */
export const collectionFromUrl: Client['collectionFromUrl'] = (url, options) =>
  getClient().collectionFromUrl(url, options)

/** This identity's workspace of that name. */
export const workspace: Client['workspace'] = (name) => getClient().workspace(name)

/** A new workspace with no name. */
export const createWorkspace: Client['createWorkspace'] = () => getClient().createWorkspace()

/** An existing workspace. */
export const workspaceFromUrl: Client['workspaceFromUrl'] = (url) => getClient().workspaceFromUrl(url)

/** The person using the app. */
export const identity: Client['identity'] = async () => getClient().identity()

/** What an invite offers, with its chain and time limits checked. It changes nothing, and needs no `init`. */
export const inspectInvite: Client['inspectInvite'] = (linkOrToken) =>
  isInitialized() ? getClient().inspectInvite(linkOrToken) : showLink(readInvite(linkOrToken, Date.now()))

/** Joins a space. Works offline; a link that a relay then refuses shows in the space's status. */
export const acceptInvite: Client['acceptInvite'] = async (linkOrToken) =>
  getClient().acceptInvite(linkOrToken)

/** Imports a backup or a plain Automerge file, and gives the URL to open. */
export const importDoc: Client['importDoc'] = (bytes) => getClient().importDoc(bytes)

/** The automerge-repo `Repo` that holds the documents' handles. */
export const getRepo: Client['getRepo'] = () => getClient().getRepo()

/** The configuration in use, with its defaults filled in. */
export const getConfig: Client['getConfig'] = () => getClient().getConfig()
