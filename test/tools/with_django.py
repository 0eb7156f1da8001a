import os

import django
from django.conf import settings
from django.core.management import call_command
from django.db import IntegrityError, transaction

settings.configure(
    DATABASES={"default": {"ENGINE": "django.db.backends.postgresql", "NAME": os.environ["PGDATABASE"]}},
    INSTALLED_APPS=[f"django.contrib.{app}" for app in "admin auth contenttypes sessions sites flatpages redirects".split()],
    SECRET_KEY="for tests",
)
django.setup()
call_command("migrate", skip_checks=True, no_color=True)

from django.contrib.auth.models import Group, Permission, User  # noqa: E402

with transaction.atomic():
    user = User.objects.create(username="ada")
    user.groups.add(Group.objects.get_or_create(name="staff")[0])
    try:
        with transaction.atomic():
            User.objects.create(username="ada")
    except IntegrityError:
        print("refused a second ada")
print(list(User.objects.filter(groups__name__icontains="STA").values_list("id", "username")), Permission.objects.count())
print(user.delete())
call_command("inspectdb", "authors", "books", "auth_user_groups", "django_admin_log")
