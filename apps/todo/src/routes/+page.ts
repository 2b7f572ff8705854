import { resolve } from '$app/paths'
import { notesOn } from '$lib/device.svelte.js'
import { redirect } from '@sveltejs/kit'

const [entry] = performance.getEntriesByType('navigation') as PerformanceNavigationTiming[]
/** True once, if the app was opened at its bare address. A reload, Back and the sidebar's link mean the first list. */
let isOpening = entry?.type === 'navigate' && new URL(entry.name).pathname === resolve('/') && !location.hash

export async function load({ parent }) {
  if (!isOpening) return
  isOpening = false
  const { identity } = await parent()
  const url = identity && notesOn(identity.did).lastList
  if (url) redirect(307, resolve('/doc/[url]', { url }))
}
