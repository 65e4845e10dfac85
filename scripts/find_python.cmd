@echo off
rem Sets `interpreter` to any Python that can run bootstrap.py. Each is tried, since `python` may only open the Store.
set "probe=import sys; sys.exit(sys.version_info < (3, 8))"
if not defined PYTHON goto search
set interpreter="%PYTHON:"=%"
%interpreter% -c "%probe%" >nul 2>nul
if %errorlevel% == 0 exit /b 0
:search
set interpreter=py -3
%interpreter% -c "%probe%" >nul 2>nul
if %errorlevel% == 0 exit /b 0
set interpreter=python
%interpreter% -c "%probe%" >nul 2>nul
if %errorlevel% == 0 exit /b 0
echo setup: Python 3.11 or newer is needed; run `winget install Python.Python.3.13`, or set PYTHON 1>&2
exit /b 1
