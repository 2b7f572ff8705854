import { dev } from '$app/environment'
import { identity, init } from '@kith/svelte'

export const ssr = false

export async function load() {
  // `backup` also syncs unshared lists, sealed, so that they follow a person to another device.
  init({ sync: dev ? '/sync' : '/', backup: true })
  return { identity: await identity() }
}
