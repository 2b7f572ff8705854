<!-- @component Says what has just happened to the list, and offers the way back. -->
<script lang="ts">
  import IconButton from '../ui/IconButton.svelte'
  import { getEdits } from './edits.js'

  const { actions, list } = getEdits()
</script>

<div aria-live="polite">
  {#if actions.remark}
    {@const { text, title, offer } = actions.remark}
    <div class="remark">
      <p class="grow">
        {text}
        {#if title}“<bdi>{title}</bdi>”{/if}
      </p>
      {#if offer && list.canWrite}
        <button class="offer" aria-label="{offer.label} this" onclick={offer.run}>{offer.label}</button>
      {/if}
      <IconButton icon="close" label="Hide this message" onclick={() => (actions.remark = null)} />
    </div>
  {/if}
</div>

<style>
  .remark {
    display: flex;
    align-items: center;
    padding: 0.2rem 0.25rem 0.2rem 1rem;
    background: var(--accent-soft);
    font-size: 0.9rem;
    line-height: 1.3;
  }
  p {
    display: -webkit-box;
    overflow: hidden;
    -webkit-box-orient: vertical;
    -webkit-line-clamp: 3;
    line-clamp: 3;
  }
  .offer {
    min-height: var(--touch);
    padding-inline: 0.75rem;
    border-radius: 8px;
    color: var(--accent);
    font-weight: 650;
  }
  .offer:hover {
    background: var(--hover);
  }
</style>
