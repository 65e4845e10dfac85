@echo off
rem Sets up whatever is missing, then runs pbrview with these arguments.
setlocal
call "%~dp0find_python.cmd"
if errorlevel 1 exit /b 1
%interpreter% "%~dp0bootstrap.py" run %*
exit /b %errorlevel%
