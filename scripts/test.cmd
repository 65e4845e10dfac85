@echo off
rem Sets up whatever is missing, then runs pytest with these arguments.
setlocal
call "%~dp0find_python.cmd"
if errorlevel 1 exit /b 1
%interpreter% "%~dp0bootstrap.py" test %*
exit /b %errorlevel%
