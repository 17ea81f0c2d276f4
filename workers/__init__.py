"""The Celery worker: `etnam-worker`, or `celery -A workers worker`, which finds the app in `workers.celery`."""
