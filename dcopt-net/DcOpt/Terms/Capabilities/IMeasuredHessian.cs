namespace DcOpt;

/// <summary>A term or map whose exact second derivatives may be sparse or dense, as only an analysis shows.</summary>
internal interface IMeasuredHessian
{
    /// <summary>What they cost. The first call takes as long as some tens of evaluations.</summary>
    HessianWork MeasureHessian();
}

/// <summary>The multiply-adds of a Hessian.</summary>
/// <param name="Stored">Those of writing the part that has entries.</param>
/// <param name="Product">Those of one product with the rest; 0 if there is none.</param>
internal readonly record struct HessianWork(double Stored, double Product)
{
    /// <summary>That of all those terms or maps that can measure theirs.</summary>
    public static HessianWork Of(IEnumerable<object> functions)
    {
        HessianWork[] parts = [.. functions.OfType<IMeasuredHessian>().Select(function => function.MeasureHessian())];
        return new(parts.Sum(part => part.Stored), parts.Sum(part => part.Product));
    }

    public double WithProducts(double count) => Stored + count * Product;
}
