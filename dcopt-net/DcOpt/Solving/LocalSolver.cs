namespace DcOpt;

/// <summary>One method on its own bound copy of a problem: takes a start to a certified point, and on from there if it can.</summary>
internal sealed class LocalSolver
{
    private const int MaxEscapes = 200;

    private readonly SolverOptions options;
    private readonly MethodEntry entry;
    private readonly MethodSettings settings;
    private readonly bool reports;

    public LocalSolver(Model model, Binding binding, SolverOptions options, bool reports)
    {
        (this.options, this.reports, entry) = (options, reports, MethodCatalogue.Of(options.Method));
        settings = options.Check(entry);
        Problem = MethodCatalogue.Prepare(entry, model, binding);
    }

    public Problem Problem { get; }

    // Made at first use, since a path holds a batch of solvers that are waiting their turn.
    public Driver Driver => field ??= new(Problem, options, reports);

    public Method Method => field ??= entry.Create(Problem, settings);

    public string MethodName => entry.Algorithm == Algorithm.Auto ? Engine.NameFor(Problem) : entry.Name;

    private double[] Candidate => field ??= new double[Problem.Size];

    private DirectionalTest Directional => field ??= new(Problem, Driver.Certifier);

    public Outcome Solve(ReadOnlySpan<double> x0, ReadOnlySpan<double> duals = default, bool improves = true)
    {
        double[] start = [.. x0];
        Problem.Simple.Enter(start);
        Outcome outcome = options.MaxIterations == 0 ? CertifyOnly(x0, start, duals) : Descend(start, duals);
        if (options.MaxIterations > 0 && outcome.Converged && improves && options.Improve && entry.Algorithm == Algorithm.Auto
            && Improvement.TryFind(Problem, outcome, isWarm: Vec.MaxAbs(x0) > 0, Candidate))
        {
            outcome = Better(outcome, Descend(Candidate, outcome.Duals));
        }

        if (!outcome.Certificate.IsFinite || outcome.Status == SolveStatus.NonFinite)
            Problem.ListInputs().RequireFinite();
        return Problem.CallsBack && outcome.Certificate.IsFinite && outcome.Status is SolveStatus.Converged or SolveStatus.Stalled or SolveStatus.IterationLimit or SolveStatus.Unbounded
            && new DerivativeCheck(Problem).FindSuspect(outcome.X, outcome.Duals) is string suspect
            ? outcome with
            {
                Status = outcome.Converged ? SolveStatus.Stalled : outcome.Status,
                Stationarity = Stationarity.None,
                Note = $"A wrong gradient is the likely cause: the derivative of {suspect} disagrees with its finite differences.",
            }
            : outcome;
    }

    /// <summary>A later run replaces a certified point only if it is better, or if the caller stopped it.</summary>
    private static Outcome Better(Outcome held, Outcome next) =>
        next.IsBetterThan(held) || next.Status == SolveStatus.Stopped ? next : held;

    private Outcome Descend(ReadOnlySpan<double> start, ReadOnlySpan<double> duals)
    {
        Outcome outcome = Label(Driver.Run(Method, start, duals));
        for (int escape = 0; escape < MaxEscapes && outcome.Converged && TryEscape(outcome); escape++)
        {
            Outcome next = Better(outcome, Label(Driver.Run(Method, Candidate, outcome.Duals)));
            double gain = outcome.Certificate.Objective - next.Certificate.Objective;
            outcome = next;
            if (!(gain > 1e-9 * Math.Abs(next.Certificate.Objective)))
                break;
        }

        return outcome;
    }

    private bool TryEscape(Outcome outcome) => !Problem.Subtracted.All(Traits.Differentiable) && (
        (entry.Algorithm is Algorithm.Auto or Algorithm.Bundle && Directional.TryEscape(outcome.X, outcome.Certificate.Objective, Candidate))
        || (entry.Algorithm is Algorithm.Auto or Algorithm.Bundle && Method.TryEscape(Candidate))
        || (entry.Algorithm == Algorithm.Auto && SampledEscape.TryFind(Problem, Driver.Certifier, outcome, Candidate)));

    /// <summary>The outcome must be that of the certifier's last evaluation.</summary>
    private Outcome Label(Outcome outcome) => outcome with
    {
        Stationarity = !outcome.Converged || !outcome.Certificate.Passes ? Stationarity.None
            : Problem.IsConstrained ? Stationarity.Kkt
            : Problem.Opaque.All(Traits.ConvexKinks) && (Problem.Subtracted.All(Traits.Differentiable) || Directional.Passes(outcome.X)) ? Stationarity.DStationary
            : Stationarity.Critical,
    };

    /// <summary>The certificate of x0 as it stands. Multipliers that were not given are those of a solve from x0.</summary>
    private Outcome CertifyOnly(ReadOnlySpan<double> x0, double[] start, ReadOnlySpan<double> duals)
    {
        double[] multipliers = [.. duals];
        Certificate certificate = Driver.Certifier.Evaluate(start, new StoredEvidence(multipliers));
        if (!certificate.Passes && certificate.IsFinite && Problem.RowCount > 0 && duals.IsEmpty && certificate.ViolationExcess <= 1)
        {
            Outcome solved = new Driver(Problem, options with { MaxIterations = 60, Method = Algorithm.Auto, FollowPaper = false }, reports: false).Run(Engine.For(Problem, settings.Tolerance), start);
            certificate = Driver.Certifier.Evaluate(start, new StoredEvidence(multipliers = solved.Converged ? solved.Duals : []));
        }

        double outside = Vec.MaxDistance(x0, start), excess = Certifier.Ratio(outside, settings.Tolerance.Absolute ?? settings.Tolerance.Relative * Tolerance.GapShare * Vec.MaxAbs(start));
        certificate = certificate with
        {
            Objective = outside > 0 && !Problem.CallsBack ? Problem.Objective(x0) : certificate.Objective,
            Violation = Math.Max(certificate.Violation, outside),
            GapExcess = Math.Max(certificate.GapExcess, excess),
        };
        SolveStatus status = certificate.Passes ? SolveStatus.Converged : certificate.IsFinite ? SolveStatus.IterationLimit : SolveStatus.NonFinite;
        return Label(new Outcome(start, multipliers, certificate, status)) with { X = [.. x0] };
    }
}
