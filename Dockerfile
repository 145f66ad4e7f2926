FROM python:3.11-slim
ENV PYTHONUNBUFFERED=1 LABCAL_DATA=/data
WORKDIR /source
COPY requirements.txt .
RUN pip install --no-cache-dir --requirement requirements.txt
COPY . .
RUN pip install --no-cache-dir --no-deps . \
    && useradd --system --create-home labcal \
    && install --directory --owner labcal --mode 700 /data
USER labcal
WORKDIR /data
VOLUME /data
EXPOSE 8000
CMD ["labcal", "serve", "--host", "0.0.0.0"]
