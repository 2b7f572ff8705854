<!-- @component A list, or else why it cannot be shown. -->
<script lang="ts">
  import type { List } from '../rows.js'
  import AccessNotices from '../share/AccessNotices.svelte'
  import OutOfReach from '../share/OutOfReach.svelte'
  import Notice from '../ui/Notice.svelte'
  import ListView from './ListView.svelte'

  let { list, isFirst }: { list: List; isFirst: boolean } = $props()

  const { state, loadProgress, loadedCount } = $derived(list.status)
  // The first list takes typing from the start, and stored rows show while the rest loads.
  const showsEarly = $derived(state === 'loading' && (isFirst || loadedCount > 0))
</script>

{#if state === 'ready' || showsEarly}
  <ListView {list} {isFirst} />
{:else if state === 'loading'}
  <div class="delayed">
    <Notice icon="cloud" title="Fetching the list">
      <progress aria-label="Loading" max="100" value={loadProgress}></progress>
      <p class="muted">After this it opens straight from your device.</p>
    </Notice>
  </div>
{:else}
  {#if list.undoneRemovals.length > 0}<AccessNotices {list} />{/if}
  <OutOfReach {list} />
{/if}
