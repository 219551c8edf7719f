namespace DcOpt;

/// <summary>Tells of the solves of a model in the caller's variables, sign and constraints.</summary>
internal sealed class GraphReport(GraphModel written, GraphCompiler compiler, SolverOptions options)
{
    // Lifting may magnify a violation by this much, beyond the tolerance, before the certificate counts as refuted.
    private const double MaxMagnification = 1e3;

    private const string Magnified = "The lifted model was solved, but a constraint as written is still violated.";

    private readonly List<Iteration> history = [];
    private readonly List<string> stages = [];

    // Those of the solve with the most starts, since the last solve may only have polished the best of them.
    private IReadOnlyList<Minimum> minima = [];
    private long evaluations, gradients;

    public GraphMultipliers Multipliers { get; } = new(compiler);

    /// <summary>The iterations of all solves so far.</summary>
    public long Iterations { get; private set; }

    private double Sign => written.Maximises ? -1 : 1;

    /// <summary>The options, with observers that see only the model's own variables.</summary>
    public SolverOptions Observing(SolverOptions own) => own with
    {
        Callback = own.Callback is { } callback ? (x, step) => callback(x[..written.Size], Shown(step)) : null,
        Progress = own.Progress is { } progress ? new Forwarder(step => progress.Report(Shown(step))) : null,
    };

    public void Count(Solution solution)
    {
        history.AddRange(solution.History.Select(Shown));
        stages.AddRange(solution.Stages);
        if (solution.Minima.Sum(found => found.Count) >= minima.Sum(found => found.Count))
            minima = solution.Minima;
        Iterations += solution.Iterations;
        evaluations += solution.Evaluations;
        gradients += solution.GradientEvaluations;
    }

    public double[][] MultipliersOf(Attempt attempt) => Multipliers.Of(attempt);

    public Solution Of(Attempt attempt)
    {
        Solution solved = attempt.Solution;
        var (violation, worst) = attempt.Problem is null ? (0, -1) : WorstViolation(attempt.Own);
        double objective = Objective(attempt);
        attempt = Reviewed(attempt, objective, violation);
        if (attempt.Problem is null || written.Constraints.Any(constraint => constraint is Membership))
            violation = Math.Max(violation, solved.ConstraintViolation);
        double[] gradient = attempt.Compiled.OwnPart(solved.Gradient);
        Vec.Scale(Sign, gradient);
        return new()
        {
            X = attempt.Own,
            Shape = new(written.Size),
            Objective = Sign * objective + 0.0,
            Gradient = gradient,
            Status = attempt.Outcome.Status,
            Message = Message(attempt.Outcome, violation, worst),
            Method = solved.Method,
            Stages = stages,
            Iterations = Iterations,
            Evaluations = evaluations,
            GradientEvaluations = gradients,
            Optimality = solved.Optimality,
            ConstraintViolation = violation,
            Complementarity = solved.Complementarity,
            Stationarity = attempt.Outcome.Stationarity,
            Multipliers = MultipliersOf(attempt),
            Duals = solved.Duals,
            History = history,
            Minima = [.. minima.Select(Shown)],
        };
    }

    /// <summary>The verdict on the model as written, given its objective and its violation.</summary>
    private Attempt Reviewed(Attempt attempt, double objective, double violation)
    {
        if (!attempt.Outcome.Converged)
            return attempt.WasImpatient ? attempt.Refuted(Attempt.Unresolved) : attempt;
        Solution solved = attempt.Solution;
        double slack = options.Required.Relative * Vec.MaxAbs(solved.X);
        bool holds = violation <= MaxMagnification * solved.ConstraintViolation + slack && double.IsFinite(objective);
        if (attempt.IsLifted && !holds)
            return attempt.Refuted(Magnified);
        return compiler.Ties?.HasHiddenKinks == true ? attempt.OnKinks(isCritical: true) : attempt;
    }

    private Minimum Shown(Minimum found) => new(found.X[..written.Size], Sign * found.Objective, found.Count);

    private Iteration Shown(Iteration step) =>
        step with { Number = Iterations + step.Number, Objective = Sign * step.Objective };

    /// <summary>The solver's own, unless a kink was lifted, or split into parts whose sum may lose digits.</summary>
    private double Objective(Attempt attempt)
    {
        bool isSplit = written.Graph.Atoms.Any(atom => atom.Op is Op.Max or Op.Sort { What: Ordered.Entries });
        double value = attempt.Solution.Objective;
        if (attempt.Problem is not null && (attempt.IsLifted || isSplit))
            new Tape(compiler.Own, written.Objective).Forward(attempt.Own, new(ref value));
        return value;
    }

    /// <summary>The largest violation of a comparison as written, and the number of that constraint.</summary>
    private (double Violation, int Constraint) WorstViolation(double[] x)
    {
        int[] compared = Indices.Where(written.Constraints.Count, i => written.Constraints[i] is Comparison);
        if (compared.Length == 0)
            return (0, -1);
        AffineForm rows = AffineForm.Concatenate([.. compared.Select(i => written.Constraints[i].Rows)]);
        double[] values = new double[rows.Size];
        new Tape(compiler.Own, rows).Forward(x, values);
        (double Violation, int Constraint) worst = (0, -1);
        int next = 0;
        foreach (int i in compared)
        {
            var (own, sense) = (Comparison)written.Constraints[i];
            for (int end = next + own.Size; next < end; next++)
            {
                double excess = sense switch
                {
                    Sense.AtMost => values[next],
                    Sense.AtLeast => -values[next],
                    _ => Math.Abs(values[next]),
                };
                if (!(excess <= worst.Violation) && !double.IsNaN(worst.Violation))
                    worst = (excess, i);
            }
        }

        return worst;
    }

    /// <summary>The solver has numbered the compiled constraints, which are not the caller's.</summary>
    private string Message(Outcome outcome, double violation, int worst)
    {
        Certificate certificate = outcome.Certificate;
        string text = Messages.For(outcome with { Certificate = certificate with { Violation = violation } }, options);
        string label = worst < 0 ? "a constraint" : $"constraint {worst}";
        return text.Replace(certificate.MostViolated?.Label ?? label, label, StringComparison.Ordinal);
    }

    private sealed class Forwarder(Action<Iteration> report) : IProgress<Iteration>
    {
        public void Report(Iteration value) => report(value);
    }
}
