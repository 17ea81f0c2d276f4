"""From a store's runs to tables: combined, exported, compared, ranked and published."""
