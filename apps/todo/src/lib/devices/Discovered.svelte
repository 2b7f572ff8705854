<!-- @component Asks the relay for lists that this device lacks. Anyone can grant access, so each is only offered. -->
<script lang="ts">
  import { resolve } from '$app/paths'
  import type { Discovered } from '@kith/svelte'
  import { onMount } from 'svelte'
  import { getMe } from '../me.js'
  import Offer from '../ui/Offer.svelte'
  import { Task } from '../ui/task.svelte.js'
  import { ROLE_WORDS } from '../words.js'

  /** With `saysNone`, it also tells of looking, and of finding nothing. */
  let { saysNone = false }: { saysNone?: boolean } = $props()

  const me = getMe()
  const task = new Task()
  let found: Discovered[] = $state.raw([])
  const missing = $derived.by(() => {
    const here = [me.firstList.url, ...me.otherLists]
    return found.filter(({ url, kind }) => kind === 'collection' && !here.includes(url) && !me.endingOf(url))
  })

  const look = () =>
    task.run(async () => (found = await me.identity.discover()), {
      'not-found': 'The server cannot be reached, so some of your lists may not be here yet.',
    })

  const describe = ({ url, role, fromDid }: Discovered): string =>
    me.lastTitle(url) ??
    (fromDid === me.did
      ? 'A list of your own'
      : `A list shared with you (${ROLE_WORDS[role].name.toLowerCase()})`)

  onMount(() => void look())
</script>

{#each missing as list (list.url)}
  <Offer class="delayed" icon="people" text="{describe(list)} is not on this device yet.">
    <a class="button" href={resolve('/doc/[url]', { url: list.url })}>Open</a>
  </Offer>
{/each}
{#if task.error}
  <Offer icon="cloud" text={task.error}><button class="button" onclick={look}>Try again</button></Offer>
{:else if saysNone && missing.length === 0}
  <p class="muted" role="status">{task.busy ? 'Looking…' : 'All your lists are on this device.'}</p>
{/if}
