"""Has Django's test runner make a database, copy it for each worker, run these tests, and drop them all."""

import os
import sys

import django
from django.conf import settings
from django.db import connection
from django.test import TestCase, TransactionTestCase
from django.test.runner import DiscoverRunner

if not settings.configured:
    settings.configure(
        DATABASES={"default": {"ENGINE": "django.db.backends.postgresql", "NAME": os.environ["PGDATABASE"]}},
        INSTALLED_APPS=["django.contrib.auth", "django.contrib.contenttypes"],
        SECRET_KEY="for tests",
    )
    django.setup()

from django.contrib.auth.models import User  # noqa: E402


class RolledBack(TestCase):
    def test_is_apart(self):
        self.assertNotIn("precious", connection.introspection.table_names())
        User.objects.create(username="ada")
        self.assertEqual(User.objects.count(), 1)


class Flushed(TransactionTestCase):
    def test_commits(self):
        User.objects.create(username="ada")
        self.assertEqual(User.objects.count(), 1)


if __name__ == "__main__":
    sys.exit(DiscoverRunner(interactive=False, parallel=int(sys.argv[1])).run_tests(["__main__"]))
