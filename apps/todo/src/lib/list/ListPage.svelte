<!-- @component A list, or else why it cannot be shown. -->
<script lang="ts">
  import { resolve } from '$app/paths'
  import { untrack } from 'svelte'
  import { note } from '../device.svelte.js'
  import KeepSafe from '../devices/KeepSafe.svelte'
  import { getMe } from '../me.js'
  import type { List } from '../rows.js'
  import AccessNotices from '../share/AccessNotices.svelte'
  import OutOfReach from '../share/OutOfReach.svelte'
  import { loadSharing } from '../share/ShareDialog.svelte'
  import Notice from '../ui/Notice.svelte'
  import ListView from './ListView.svelte'

  let { list, isFirst }: { list: List; isFirst: boolean } = $props()

  const me = getMe()
  const { state, loadProgress, loadedCount } = $derived(list.status)
  // The first list takes typing from the start, and stored rows show while the rest loads.
  const showsEarly = $derived(state === 'loading' && (isFirst || loadedCount > 0))
  // A list that is joined but has not arrived counts too. One that is out of reach does not.
  const isInUse = $derived(
    isFirst || state === 'ready' || me.identity.documents.some(({ url }) => url === list.url),
  )

  function noteUse() {
    if (isInUse) note(me.did, { lastList: isFirst ? undefined : list.url! })
  }

  $effect(() => void (isInUse && untrack(noteUse)))
  // Sharing works offline, also where there is no service worker. The dialog says so if this has failed.
  $effect(() => void (state === 'ready' && loadSharing().catch(() => {})))
</script>

<svelte:window onfocus={noteUse} />

{#if state === 'ready' || showsEarly}
  <ListView {list} {isFirst} />
  <!-- On a first visit these come and go while the person types, so they stay below the list. -->
  <div class="below stack">
    {#if !me.hasLists}
      <a class="button" href={resolve('/restore')}>Already have lists?</a>
    {:else if !me.isReturning}
      <KeepSafe {list} />
    {/if}
  </div>
{:else if state === 'loading'}
  <div class="delayed">
    <Notice icon="cloud" lead={me.lastTitle(list.url!)} title="Fetching the list">
      <progress aria-label="Loading" max="100" value={loadProgress}></progress>
      <p class="muted">After this it opens straight from your device.</p>
    </Notice>
  </div>
{:else}
  {#if list.undoneRemovals.length > 0}<AccessNotices {list} />{/if}
  <OutOfReach {list} />
{/if}

<style>
  .below {
    margin-top: 1rem;
  }
  a {
    justify-self: center;
  }
</style>
