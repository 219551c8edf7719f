namespace DcOpt;

/// <summary>A term that can estimate its value at a random point for less than the value would cost.</summary>
internal interface ITypicalValue
{
    /// <summary>About the value at a point whose entries are uniform between minus and plus this size.</summary>
    double TypicalValue(double entrySize);
}
