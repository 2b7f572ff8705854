<!-- @component Says who was set aside, and whose removal was undone. Only the first is on the page, to leave room for the list. -->
<script lang="ts">
  import { getMe } from '../me.js'
  import { Names } from '../people/names.svelte.js'
  import type { List } from '../rows.js'
  import Dialog from '../ui/Dialog.svelte'
  import ConfirmRemoval from './ConfirmRemoval.svelte'
  import NoticeBanner from './NoticeBanner.svelte'
  import { noticesOf, type AccessNotice } from './notices.js'

  let { list, names: given }: { list: List; names?: Names } = $props()

  const me = getMe()
  // svelte-ignore state_referenced_locally
  const names = given ?? new Names(list, me)
  const notices = $derived(noticesOf(list, me.did, (did) => names.of(did)))
  let showsAll = $state(false)
  let removing: string | null = $state(null)

  $effect(() => {
    if (notices.length === 0) showsAll = false
  })
</script>

{#snippet banners(some: AccessNotice[])}
  {#each some as notice (notice.key)}
    <NoticeBanner {notice} onremove={() => (removing = notice.did)} />
  {/each}
{/snippet}

{#if notices.length > 0}
  <section class="stack" aria-label="Notices about access" aria-live="polite">
    {@render banners(notices.slice(0, 1))}
    {#if notices.length > 1}
      <button class="button" onclick={() => (showsAll = true)}>Show all {notices.length} notices</button>
    {/if}
  </section>
{/if}

{#if showsAll}
  <Dialog title="Notices about access" onclose={() => (showsAll = false)}>{@render banners(notices)}</Dialog>
{/if}

{#if removing}
  <ConfirmRemoval {list} did={removing} name={names.of(removing)} onclose={() => (removing = null)} />
{/if}

<style>
  section {
    gap: 0.5rem;
  }
</style>
