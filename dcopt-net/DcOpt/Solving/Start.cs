namespace DcOpt.Modelling;

/// <summary>
/// Where a solve begins: values by variable, as in <c>new Start { [x] = 1 }</c>, or an earlier solution. A variable
/// with no value is drawn from the seed.
/// </summary>
public sealed class Start
{
    // The doubles of each variable that has a value.
    private readonly Dictionary<Variable, Values> given = [];
    private readonly Solution? earlier;

    /// <summary>A start with no values yet.</summary>
    public Start()
    {
    }

    /// <summary>The point and the multipliers of an earlier solution, whose model may differ.</summary>
    public Start(Solution earlier)
    {
        ArgumentNullException.ThrowIfNull(earlier);
        Require.That(earlier.Variables is not null, "earlier must be the solution of a model in expressions.");
        this.earlier = earlier;
        int first = 0;
        foreach (Variable variable in earlier.Variables!)
        {
            given[variable] = new(earlier.X.AsSpan(first, variable.RealShape.Size), variable.RealShape);
            first += variable.RealShape.Size;
        }
    }

    /// <summary>
    /// The value of a variable, or null. It is broadcast to the variable's shape. A complex variable takes real values,
    /// or pairs from <see cref="ComplexForms.ToPairs"/>.
    /// </summary>
    public Values? this[Variable variable]
    {
        get => given.GetValueOrDefault(variable);
        set
        {
            ArgumentNullException.ThrowIfNull(variable);
            if (value is null)
                given.Remove(variable);
            else
                given[variable] = Doubles(variable, value.Finite($"The start of {variable.Name}"));
        }
    }

    /// <inheritdoc cref="Start(Solution)"/>
    public static implicit operator Start(Solution earlier) => new(earlier);

    internal WarmStart For(WrittenModel model)
    {
        if (earlier is null && given.Keys.Except(model.Variables).FirstOrDefault() is { } unused)
            throw new ArgumentException($"start has a value for {unused.Name}, which the model does not use.");
        double[] x = Vec.Filled(model.Graph.Size, double.NaN);
        foreach (var (variable, unknown) in model.Variables.Zip(model.Graph.Variables))
            this[variable]?.Expand(unknown.Input.Size).CopyTo(x, unknown.Input.First);
        return new(Values.Sharing(x), earlier?.Multipliers ?? [], earlier?.Duals ?? []);
    }

    private static Values Doubles(Variable variable, Values value)
    {
        if (variable.IsComplex && value.Shape?.Fits(variable.RealShape) == true)
            return value;
        Values real = variable.Spread(value, "start");
        if (!variable.IsComplex)
            return real;
        return new([.. real.Expand(variable.Shape.Size).SelectMany(entry => new[] { entry, 0 })], variable.RealShape);
    }
}
