function loop()
% A whole study in Octave 7 or MATLAB. Start `halfstep serve`, then: octave --eval loop
study = 'laser-m';
worker = 'rig-1'; % each rig needs a name of its own

parameters = struct('name', {'tilt', 'focus'}, 'low', {-5, 0}, 'high', {5, 2});
post('', {'name', study, 'direction', 'maximize', 'budget', '60', 'parameters', jsonencode(parameters)});

told = {};
while true
    job = post(['/' study '/next'], [told, {'worker', worker}]);
    told = {};
    if strcmp(job.action, 'done')
        break
    elseif strcmp(job.action, 'wait')
        pause(job.retry_after);
        continue
    end
    try
        result = {'value', sprintf('%.17g', measure(job.x))}; % as text, to keep every digit
    catch problem
        result = {'failed', 'true', 'note', problem.message};
    end
    told = [result, {'trial', sprintf('%d', job.trial), 'study_id', job.study_id}];
end
fprintf('best: tilt %g focus %g\n', job.x);
end

function value = measure(x)
% Put your rig here. x holds the parameters in the study's order.
value = 1 - (x(1) - 1.8)^2 / 25 - (x(2) - 1.35)^2;
end

function reply = post(path, fields)
url = getenv('HALFSTEP_URL');
if isempty(url)
    url = 'http://127.0.0.1:8000';
end
options = weboptions('Timeout', 60, 'HeaderFields', {'Authorization', ['Bearer ' getenv('HALFSTEP_TOKEN')]});
for attempt = 1:8 % every request can be repeated
    try
        reply = webwrite([url '/v1/studies' path], fields{:}, options);
        break
    catch problem
        if attempt == 8
            rethrow(problem);
        end
        pause(2^attempt / 4);
    end
end
if ischar(reply) % MATLAB has decoded it already
    reply = jsondecode(reply);
end
if isfield(reply, 'detail')
    error('halfstep: %s', reply.detail);
end
end
