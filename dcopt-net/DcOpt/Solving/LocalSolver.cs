namespace DcOpt;

/// <summary>One method on its own bound copy of a problem: takes a start to a certified point, and on if it can.</summary>
internal sealed class LocalSolver
{
    private const int MaxEscapes = 200;

    // An escape that gains less than this share of the objective is the last.
    private const double LeastGain = 1e-9;

    // The outer steps of the solve that finds the multipliers of a given point.
    private const int MultiplierSteps = 60;

    private readonly SolverOptions options;
    private readonly MethodEntry entry;
    private readonly MethodSettings settings;
    private readonly bool reports;

    public LocalSolver(Model model, Binding binding, ReadOnlySpan<double> x0, SolverOptions options, bool reports)
    {
        this.options = options;
        this.reports = reports;
        entry = MethodCatalogue.Of(options.Method);
        settings = options.Check(entry);
        Problem = MethodCatalogue.Prepare(entry, model, binding, x0);
    }

    public Problem Problem { get; }

    // Made at first use, since a path holds a batch of solvers that are waiting their turn.
    public Driver Driver => field ??= new(Problem, options.ForDriver(reports) with { MethodName = entry.Name });

    public Method Method => field ??= entry.Create(Problem, settings);

    // The penalties, relative to the objective's curvature, that keep further runs ever closer to a feasible start.
    private static ReadOnlySpan<double> FirmPenalties => [1e3, 1e6];

    private bool IsAuto => entry.Algorithm == Algorithm.Auto;

    private Certifier Certifier => Driver.Certifier;

    private double[] Candidate => field ??= new double[Problem.Size];

    private DirectionalTest Directional => field ??= new(Problem, Certifier);

    public Outcome Solve(ReadOnlySpan<double> x0, ReadOnlySpan<double> duals = default, bool improves = true)
    {
        double[] start = [.. x0];
        Problem.Simple.Enter(start);
        Outcome outcome = options.MaxIterations == 0 ? CertifyOnly(x0, start, duals) : Descend(Method, start, duals);
        if (options.MaxIterations > 0 && IsAuto)
        {
            outcome = NoWorseThan(start, outcome);
            bool isWarm = Vec.MaxAbs(x0) > 0;
            if (outcome.Converged && improves && options.Improve && Improvement.TryFind(Problem, outcome, isWarm, Candidate))
                outcome = Better(outcome, Descend(Method, Candidate, outcome.Duals));
        }

        return Audit.Of(Problem, outcome with { IsSingle = Certifier.Tolerance.IsSingle });
    }

    /// <summary>The method that was asked for by name, or else the engine that reached the outcome.</summary>
    public string MethodName(Outcome outcome)
    {
        if (!IsAuto)
            return entry.Name;
        return outcome.Stages is [.., string last] ? last : Planner.Choose(Problem, new(settings.Tolerance)).Name;
    }

    /// <summary>A later run replaces a certified point only if it is better, or if the caller stopped it.</summary>
    private static Outcome Better(Outcome held, Outcome next)
    {
        if (next.Status == SolveStatus.Stopped && held.Certificate.IsBetterThan(next.Certificate))
            return held with { Status = SolveStatus.Stopped, Stationarity = Stationarity.None };
        return next.IsBetterThan(held) || next.Status == SolveStatus.Stopped ? next : held;
    }

    private Outcome Descend(Method method, ReadOnlySpan<double> start, ReadOnlySpan<double> duals)
    {
        Outcome outcome = Run(method, start, duals);
        for (int escape = 0; escape < MaxEscapes && outcome.Converged; escape++)
        {
            Outcome next = TryEscape(method, outcome) ? Better(outcome, Run(method, Candidate, outcome.Duals)) : outcome;
            next = next == outcome && IsAuto ? CrossKinks(method, outcome) : next;
            double gain = outcome.Certificate.Objective - next.Certificate.Objective;
            outcome = next;
            if (!(gain > LeastGain * Math.Abs(next.Certificate.Objective)))
                break;
        }

        return outcome;
    }

    /// <summary>One run, and a second to the tolerance that they allow if it fails on functions in single precision.</summary>
    private Outcome Run(Method method, ReadOnlySpan<double> start, ReadOnlySpan<double> duals)
    {
        Outcome outcome = Driver.Run(method, start, duals);
        if (outcome.Status is SolveStatus.Stalled or SolveStatus.Infeasible && TryLoosenToSingles(outcome))
            outcome = Driver.Run(method, outcome.X, outcome.Status == SolveStatus.Stalled ? outcome.Duals : []);
        return Label(outcome);
    }

    private bool TryLoosenToSingles(Outcome outcome)
    {
        bool mayBeSingle = Problem.CallsBack && outcome.Certificate.IsFinite
            && Certifier.Tolerance is { IsSingle: false, Absolute: null };
        if (!mayBeSingle || !new DerivativeCheck(Problem, outcome.X).FindsSinglePrecision())
            return false;
        Certifier.Tolerance = Certifier.Tolerance.ForSingles();
        Problem.Binding.RoundsToSingles = true;
        return true;
    }

    private bool TryEscape(Method method, Outcome outcome)
    {
        if (Problem.Subtracted.All(Traits.Differentiable) || entry.Algorithm is not (Algorithm.Auto or Algorithm.Bundle))
            return false;
        return Directional.TryEscape(outcome.X, outcome.Certificate.Objective, Candidate)
            || method.TryEscape(Candidate)
            || (IsAuto && SampledEscape.TryFind(Problem, Certifier, outcome, Candidate));
    }

    /// <summary>Starts again on each side of a constraint's kink where the multipliers do not balance.</summary>
    private Outcome CrossKinks(Method method, Outcome outcome)
    {
        if (!ConstraintKinks.MayOccur(Problem) || outcome.Stationarity != Stationarity.Critical)
            return outcome;
        var kinks = new ConstraintKinks(Problem, Certifier);
        for (int sample = 0; sample < ConstraintKinks.Samples; sample++)
        {
            Certifier.Evaluate(outcome.X, new StoredEvidence(outcome.Duals));
            if (!kinks.IsUnbalanced(outcome.X, sample, Candidate))
                continue;
            Outcome next = Better(outcome, Run(method, Candidate, []));
            double goal = outcome.Certificate.Objective - Tolerance.Default * Math.Abs(outcome.Certificate.Objective);
            if (!next.Converged || next.Certificate.Objective < goal)
                return next;
        }

        return outcome with { Stationarity = Stationarity.Kkt };
    }

    /// <summary>The outcome must be that of the certifier's last evaluation.</summary>
    private Outcome Label(Outcome outcome) =>
        outcome with { Stationarity = outcome.Converged && outcome.Certificate.Passes ? Established(outcome.X) : Stationarity.None };

    private Stationarity Established(double[] x)
    {
        if (Problem.IsConstrained)
            return IsAtUnbalancedKink(x) ? Stationarity.Critical : Stationarity.Kkt;
        bool isDirectional = Problem.Opaque.All(Traits.ConvexKinks)
            && (Problem.Subtracted.All(Traits.Differentiable) || Directional.Passes(x));
        return isDirectional ? Stationarity.DStationary : Stationarity.Critical;
    }

    private bool IsAtUnbalancedKink(double[] x)
    {
        if (!ConstraintKinks.MayOccur(Problem))
            return false;
        var kinks = new ConstraintKinks(Problem, Certifier);
        double[] unused = new double[x.Length];
        return Enumerable.Range(0, ConstraintKinks.Samples).Any(sample => kinks.IsUnbalanced(x, sample, unused));
    }

    /// <summary>
    /// Methods of multipliers leave the constraints, and may come back elsewhere. If that has lost a feasible start,
    /// firmer penalties keep the next runs near it; and if they fail too, the start is the answer.
    /// </summary>
    private Outcome NoWorseThan(double[] start, Outcome outcome)
    {
        // Without couplings every engine descends.
        if (Problem.Couplings.Length == 0 || (outcome.Certificate.IsFeasible && outcome.Certificate.Objective <= Problem.Objective(start)))
            return outcome;
        for (int run = 0; ; run++)
        {
            Certificate atStart = Certifier.Evaluate(start, new StoredEvidence(outcome.Duals));
            if (!atStart.IsFeasible || !atStart.IsFinite || !IsClearlyWorse(outcome, atStart))
                return outcome;
            bool isInterrupted = outcome.Status is SolveStatus.Stopped or SolveStatus.TimeLimit or SolveStatus.IterationLimit;
            if (atStart.Passes && outcome.Status != SolveStatus.Stopped)
                return Label(new Outcome(start, [.. Certifier.Multipliers], atStart, SolveStatus.Converged));
            if (isInterrupted || run == FirmPenalties.Length)
            {
                const string Note = "No better point than the feasible x0 was found, so that is returned.";
                return new Outcome(start, [.. Certifier.Multipliers], atStart, isInterrupted ? outcome.Status : SolveStatus.Stalled) { Note = Note };
            }

            var firm = new Request(Certifier.Tolerance) { FirstPenalty = FirmPenalties[run] };
            outcome = Descend(Planner.Plan(Problem, firm), start, []);
        }
    }

    /// <summary>Two points that both hold to the tolerance may differ by what their gaps are worth.</summary>
    private static bool IsClearlyWorse(Outcome outcome, in Certificate atStart)
    {
        Certificate found = outcome.Certificate;
        if (!found.IsFinite || !(found.IsFeasible || outcome.Diverged))
            return !outcome.Diverged || double.IsNaN(found.Objective);
        double gaps = outcome.Converged ? Vec.SumAbs(outcome.Duals) * (found.Violation + atStart.Violation) + outcome.Duals.Length * found.Complementarity : 0;
        return found.Objective > atStart.Objective + (atStart.Passes ? 0 : gaps + LeastGain * Math.Abs(atStart.Objective));
    }

    /// <summary>The certificate of x0 as it stands. Multipliers that were not given are those of a solve from x0.</summary>
    private Outcome CertifyOnly(ReadOnlySpan<double> x0, double[] start, ReadOnlySpan<double> duals)
    {
        Certificate certificate = Certifier.Evaluate(start, new StoredEvidence([.. duals]));
        if (!certificate.Passes && certificate.IsFinite && Problem.RowCount > 0 && duals.IsEmpty && certificate.IsFeasible)
        {
            var driver = new Driver(Problem, new(options.Required, MultiplierSteps));
            Outcome solved = driver.Run(Planner.Plan(Problem, new(settings.Tolerance)), start);
            certificate = Certifier.Evaluate(start, new StoredEvidence(solved.Converged ? solved.Duals : []));
        }

        double outside = Vec.MaxDistance(x0, start);
        double allowed = settings.Tolerance.Absolute ?? settings.Tolerance.Relative * Tolerance.GapShare * Vec.MaxAbs(start);
        certificate = certificate with
        {
            Objective = outside > 0 && !Problem.CallsBack ? Problem.Objective(x0) : certificate.Objective,
            Violation = Math.Max(certificate.Violation, outside),
            GapExcess = Math.Max(certificate.GapExcess, Certifier.Ratio(outside, allowed)),
        };
        SolveStatus failure = certificate.IsFinite ? SolveStatus.IterationLimit : SolveStatus.NonFinite;
        var outcome = new Outcome(start, [.. Certifier.Multipliers], certificate, certificate.Passes ? SolveStatus.Converged : failure);
        return Label(outcome) with { X = [.. x0] };
    }
}
