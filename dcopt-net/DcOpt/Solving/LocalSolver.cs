namespace DcOpt;

/// <summary>
/// One method on its own bound copy of a problem: from a start to a certified point, and on if it can.
/// </summary>
internal sealed partial class LocalSolver
{
    private const int MaxEscapes = 200;

    // An escape that gains less than this share of the objective is the last.
    private const double LeastGain = 1e-9;

    private const string StartReturned = "No better point than the feasible x0 was found, so that is returned.";

    private readonly SolverOptions options;
    private readonly MethodEntry entry;
    private readonly MethodSettings settings;
    private readonly bool reports;

    public LocalSolver(Model model, Binding binding, ReadOnlySpan<double> x0, SolverOptions options, bool reports)
    {
        this.options = options;
        this.reports = reports;
        Seed = (ulong)options.Seed;
        entry = MethodCatalogue.Of(options.Method);
        settings = options.Check(entry);
        Problem = MethodCatalogue.Prepare(entry, model, binding, x0);
    }

    public Problem Problem { get; }

    // Made at first use, since a path holds a batch of solvers that are waiting their turn.
    public Driver Driver => field ??= new(Problem, DriverSettings());

    public Method Method => field ??= entry.Create(Problem, settings);

    // The penalties, relative to the objective's curvature, that keep further runs ever closer to a feasible start.
    private static ReadOnlySpan<double> FirmPenalties => [1e3, 1e6];

    private bool IsAuto => entry.Algorithm == Algorithm.Auto;

    private bool MayLoosen => Problem.CallsBack && Certifier.Tolerance is { IsSingle: false, Absolute: null };

    private Certifier Certifier => Driver.Certifier;

    private double[] Candidate => field ??= new double[Problem.Size];

    private StationarityTest Test => field ??= new(Problem, Certifier);

    public Outcome Solve(ReadOnlySpan<double> x0, ReadOnlySpan<double> duals = default, bool improves = true)
    {
        double[] start = [.. x0];
        Problem.Simple.Enter(start);
        if (options.MaxIterations == 0)
        {
            Outcome given = Test.Label(GivenPoint.Certify(Problem, Certifier, x0, start, duals));
            return Audit.Of(Problem, given with { X = [.. x0] });
        }

        OpenDomains.Enter(Problem, start);
        if (MayLoosen && Problem.ListInputs().Matrices.Exists(input => input.Matrix.RoundsToSingles))
            LoosenToSingles();

        // A global minimum needs no rival, unless the run falls short of it.
        bool isGlobal = Method.As<IGlobalMinimiser>() is not null;
        double valueToBeat = IsAuto && !isGlobal ? ValueToBeat(start) : double.NaN;
        bool isCold = IsAuto && duals.IsEmpty;
        Method first = isCold ? Planner.AfterDcSteps(Method, Problem, settings.Tolerance, start) : Method;
        Outcome outcome = Descend(first, start, duals);
        if (IsAuto)
        {
            if (isGlobal && !outcome.Converged)
                valueToBeat = Problem.Objective(start);
            outcome = NoWorseThan(start, valueToBeat, outcome);
            if (improves && options.Improve && !isGlobal && MaySearch(outcome))
                outcome = Improve(outcome, start, isWarm: Vec.MaxAbs(x0) > 0);
        }

        return Audit.Of(Driver, outcome with { IsSingle = Certifier.Tolerance.IsSingle });
    }

    /// <summary>The method that was asked for by name, or else the engine that reached the outcome.</summary>
    public string MethodName(Outcome outcome)
    {
        if (!IsAuto)
            return entry.Name;
        return outcome.Stages is [.., string last] ? last : Planner.Choose(Problem, new(settings.Tolerance)).Name;
    }

    /// <summary>The gradient of the differentiable terms as they were written, at the point of an outcome.</summary>
    public double[] SmoothGradient(Outcome outcome)
    {
        if (!outcome.Certificate.IsFinite)
            return Vec.Filled(Problem.Size, double.NaN);
        if (Problem.SmoothAsWritten is null && outcome.SmoothGradient is { } known)
            return known;
        double[] x = [.. outcome.X], gradient = new double[Problem.Size];
        if (Problem.CallsBack)
            Problem.Simple.Box?.Clip(x, x);
        (Problem.SmoothAsWritten ?? Problem.Smooth).Gradient(x, gradient);
        return gradient;
    }

    /// <summary>A later run replaces a certified point only if it is better, or if the caller stopped it.</summary>
    private static Outcome Better(Outcome held, Outcome next)
    {
        if (next.Status == SolveStatus.Stopped && held.Certificate.IsBetterThan(next.Certificate))
            return held with { Status = SolveStatus.Stopped, Stationarity = Stationarity.None };
        return next.IsBetterThan(held) || next.Status == SolveStatus.Stopped ? next : held;
    }

    /// <summary>Two points that both hold to the tolerance may differ by what their gaps are worth.</summary>
    private static bool IsClearlyWorse(Outcome outcome, in Certificate atStart)
    {
        Certificate found = outcome.Certificate;
        if (!found.IsFinite || !(found.IsFeasible || outcome.Diverged))
            return !outcome.Diverged || double.IsNaN(found.Objective);
        double worthOfGaps = Vec.SumAbs(outcome.Duals) * (found.Violation + atStart.Violation)
            + outcome.Duals.Length * found.Complementarity;
        double margin = (outcome.Converged ? worthOfGaps : 0) + LeastGain * Math.Abs(atStart.Objective);
        return found.Objective > atStart.Objective + (atStart.Passes ? 0 : margin);
    }

    /// <summary>Runs, and runs again from each way down that a kink still hides.</summary>
    private Outcome Descend(Method method, ReadOnlySpan<double> start, ReadOnlySpan<double> duals)
    {
        Outcome outcome = Run(method, start, duals);
        for (int escape = 0; escape < MaxEscapes && outcome.Converged; escape++)
        {
            Outcome next = outcome;
            if (TryEscape(method, outcome))
                next = Better(outcome, Run(method, Candidate, outcome.Duals));
            if (next == outcome && IsAuto)
                next = CrossKinks(method, outcome);
            double gain = outcome.Certificate.Objective - next.Certificate.Objective;
            outcome = next;
            if (!(gain > LeastGain * Math.Abs(next.Certificate.Objective)))
                break;
        }

        return outcome;
    }

    /// <summary>One run. If it fails on functions in single precision, a second, to what they allow.</summary>
    private Outcome Run(Method method, ReadOnlySpan<double> start, ReadOnlySpan<double> duals)
    {
        Outcome outcome = Driver.Run(method, start, duals);
        if (outcome.Status is SolveStatus.Stalled or SolveStatus.Infeasible && TryLoosenToSingles(outcome))
            outcome = Driver.Run(method, outcome.X, outcome.Status == SolveStatus.Stalled ? outcome.Duals : []);
        return Test.Label(outcome);
    }

    private bool TryLoosenToSingles(Outcome outcome)
    {
        bool mayBeSingle = MayLoosen && outcome.Certificate.IsFinite;
        if (!mayBeSingle || !new DerivativeCheck(Problem, outcome.X).FindsSinglePrecision())
            return false;
        LoosenToSingles();
        return true;
    }

    private void LoosenToSingles()
    {
        Certifier.Tolerance = Certifier.Tolerance.ForSingles();
        Problem.Binding.RoundsToSingles = true;
    }

    private bool TryEscape(Method method, Outcome outcome)
    {
        // The methods of the papers end where their papers say.
        bool mayEscape = entry.Algorithm is Algorithm.Auto or Algorithm.Bundle;
        if (!mayEscape || Problem.Subtracted.All(Traits.Differentiable))
            return false;
        return Test.Directional.TryEscape(outcome.X, outcome.Certificate.Objective, Candidate)
            || method.TryEscape(Candidate)
            || (IsAuto && SampledEscape.TryFind(Problem, Certifier, outcome, Candidate));
    }

    /// <summary>Starts again on each side of a constraint's kink where the multipliers do not balance.</summary>
    private Outcome CrossKinks(Method method, Outcome outcome)
    {
        if (!ConstraintKinks.MayOccur(Problem) || outcome.Stationarity != Stationarity.Critical)
            return outcome;
        double goal = outcome.Certificate.Objective - Tolerance.Default * Math.Abs(outcome.Certificate.Objective);
        for (int sample = 0; sample < ConstraintKinks.Samples; sample++)
        {
            Certifier.Evaluate(outcome.X, new StoredEvidence(outcome.Duals));
            if (!Test.Kinks.IsUnbalanced(outcome.X, sample, Candidate))
                continue;
            Outcome next = Better(outcome, Run(method, Candidate, []));
            if (!next.Converged || next.Certificate.Objective < goal)
                return next;
        }

        return outcome with { Stationarity = Stationarity.Kkt };
    }

    /// <summary>
    /// The objective at a start that may be feasible, or else NaN. It is taken before the run, which then finds the
    /// evaluations at hand. Without couplings every engine descends, so none is needed.
    /// </summary>
    private double ValueToBeat(double[] start)
    {
        if (Problem.Couplings.Length == 0)
            return double.NaN;
        bool isDear = Problem.CallsBack || Structure.Decomposes(Problem);
        return isDear && Certifier.IsSurelyInfeasible(start) ? double.NaN : Problem.Objective(start);
    }

    /// <summary>
    /// Methods of multipliers leave the constraints, and may come back elsewhere. If that has lost a feasible start,
    /// firmer penalties keep the next runs near it; and if they fail too, the start is the answer.
    /// </summary>
    private Outcome NoWorseThan(double[] start, double valueToBeat, Outcome outcome)
    {
        if (double.IsNaN(valueToBeat))
            return outcome;
        if (outcome.Certificate.IsFeasible && outcome.Certificate.Objective <= valueToBeat)
            return outcome;
        for (int run = 0; ; run++)
        {
            Certificate atStart = Certifier.Evaluate(start, new StoredEvidence(outcome.Duals));
            if (!atStart.IsFeasible || !atStart.IsFinite || !IsClearlyWorse(outcome, atStart))
                return outcome;
            var held = new Outcome(start, [.. Certifier.Multipliers], atStart, outcome.Status)
            {
                Stages = outcome.Stages,
                SmoothGradient = [.. Certifier.SmoothGradient],
            };
            if (atStart.Passes && outcome.Status != SolveStatus.Stopped)
                return Test.Label(held with { Status = SolveStatus.Converged });
            if (outcome.Status is SolveStatus.Stopped or SolveStatus.TimeLimit or SolveStatus.IterationLimit)
                return held with { Note = StartReturned };
            if (run == FirmPenalties.Length)
                return held with { Status = SolveStatus.Stalled, Note = StartReturned };
            var firm = new Request(Certifier.Tolerance) { FirstPenalty = FirmPenalties[run] };
            outcome = Descend(Planner.Plan(Problem, firm), start, []);
        }
    }
}
