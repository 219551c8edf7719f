namespace DcOpt;

/// <summary>Tells of the solves of a model in the caller's variables, sign and constraints.</summary>
internal sealed class GraphReport(GraphModel written, GraphCompiler compiler, SolverOptions options)
{
    // Lifting may magnify a violation by this much, beyond the tolerance, before the certificate counts as refuted.
    private const double MaxMagnification = 1e3;

    private const string Magnified = "The lifted model was solved, but a constraint as written is still violated.";

    private readonly List<Iteration> history = [];
    private readonly List<string> stages = [];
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
        Iterations += solution.Iterations;
        evaluations += solution.Evaluations;
        gradients += solution.GradientEvaluations;
    }

    public double[][] MultipliersOf(Attempt attempt) => Multipliers.Of(attempt);

    public Solution Of(Attempt attempt)
    {
        Solution solved = attempt.Solution;
        var (violation, worst) = attempt.Problem is null ? (0, -1) : WorstViolation(attempt.Own);
        bool isLifted = solved.X.Length > written.Size;
        double allowed = MaxMagnification * solved.ConstraintViolation + options.Required.Relative * Vec.MaxAbs(solved.X);
        double objective = attempt.Problem is not null && (isLifted || HasMaxima) ? ObjectiveAt(attempt.Own) : solved.Objective;
        if (attempt.Outcome.Converged && isLifted && !(violation <= allowed && double.IsFinite(objective)))
            attempt = attempt.Refuted(Magnified);
        if (attempt.Outcome.Converged && compiler.Ties?.HasHiddenKinks == true)
            attempt = attempt.OnKinks(isCritical: true);
        bool hasSets = written.Constraints.Any(constraint => constraint is Membership) || !double.IsFinite(violation);
        violation = hasSets || attempt.Problem is null ? Math.Max(violation, solved.ConstraintViolation) : violation;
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
            Minima = [.. solved.Minima.Select(found => new Minimum(found.X[..written.Size], Sign * found.Objective, found.Count))],
        };
    }

    /// <summary>A maximum may have been split into parts whose sum has lost digits.</summary>
    private bool HasMaxima => written.Graph.Atoms.Any(atom => atom.Op is Op.Max or Op.Sort { What: Ordered.Entries });

    private Iteration Shown(Iteration step) =>
        step with { Number = Iterations + step.Number, Objective = Sign * step.Objective };

    private double ObjectiveAt(double[] x)
    {
        Span<double> value = stackalloc double[1];
        new Tape(compiler.Own, written.Objective).Forward(x, value);
        return value[0];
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
        return certificate.MostViolated is { } named ? text.Replace(named.Label, label, StringComparison.Ordinal) : text;
    }

    private sealed class Forwarder(Action<Iteration> report) : IProgress<Iteration>
    {
        public void Report(Iteration value) => report(value);
    }
}
